#include "node/transaction.h"

#include "base/error.h"
#include "base/guard.h"
#include "node/handle.h"
#include "node/node.h"
#include "node/ports.h"
#include "store/lock.h"
#include "store/transaction.h"

/* ---- What becomes of the nodes that the transaction at `depth` stored ---- */

static bool was_stored_within(const prov_node *node, int depth)
{
    return node && node->stored_at_depth >= depth;
}

static void pass_to_outer_transaction(prov_store *store, int depth)
{
    for (prov_node *node = store->unconfirmed; was_stored_within(node, depth); node = node->older)
        node->stored_at_depth = depth - 1;
}

/* Until this point, each node has kept what it would need to be stored again. */
static void confirm_nodes(prov_store *store, int depth)
{
    while (was_stored_within(store->unconfirmed, depth)) {
        prov_node *node = store->unconfirmed;

        prov__node_leave_transaction(node);
        prov__ports_clear(&node->incoming);
        prov__node_release_contents(node);
    }
}

/* Its outputs went with the transaction, so it must never be stored again as a result. */
static void reset_process(prov_node *process)
{
    process->sealed = false;
    process->rank = 0;
    process->runner = 0;
    process->cached_from_text[0] = '\0';
    json_object_del(process->attributes, "sealed");
    json_object_del(process->attributes, "exit_status");
    json_string_set(json_object_get(process->attributes, "process_state"), "created");
}

static void unstore_nodes(prov_store *store, int depth)
{
    while (was_stored_within(store->unconfirmed, depth)) {
        prov_node *node = store->unconfirmed;

        prov__node_leave_transaction(node);
        node->id = 0;
        node->user_id = 0;
        prov__node_forget_tree_id(node);
        if (node->kind != PROV_DATA)
            reset_process(node);
    }
}

/* ---- Transactions ---- */

int prov__txn_begin(prov_store *store, prov__access access)
{
    int rc;

    if ((rc = prov__guard_enter(PROV__GUARD(store))) < 0)
        return rc;
    if (PROV__DB(store)->depth == store->batches)
        store->hooks->end_left_bodies(store);

    rc = prov__core_begin(&store->core, access);
    prov__guard_leave(PROV__GUARD(store));
    return rc;
}

int prov__txn_end(prov_store *store, int rc)
{
    prov__guard_await(PROV__GUARD(store));

    int depth = PROV__DB(store)->depth;
    rc = prov__core_end(&store->core, rc);
    if (rc < 0) {
        store->user_id = 0; /* the user's row may have gone with the transaction */
        unstore_nodes(store, depth);
    } else if (depth > 1) {
        pass_to_outer_transaction(store, depth);
    } else {
        confirm_nodes(store, depth);
    }
    prov__guard_leave(PROV__GUARD(store));
    return rc;
}

/* ---- Batches ---- */

int prov_store_begin(prov_store *store)
{
    int rc;

    if (!store)
        return prov__fail_null();

    /* The batch may add files, and their lock must come before SQLite's. */
    if ((rc = prov__contents_hold(&store->core)) < 0)
        return rc;
    if ((rc = prov__txn_begin(store, PROV__WRITE)) < 0) {
        prov__contents_release(&store->core);
        return rc;
    }
    store->batches++;

    /* The threads of the caller may take turns within a batch. */
    prov__guard_leave(PROV__GUARD(store));
    return PROV_OK;
}

static int end_batch(prov_store *store, int outcome)
{
    if (!store)
        return prov__fail_null();

    /* This is the entry that the transaction began with, and that its end undoes. */
    prov__guard_await(PROV__GUARD(store));
    if (store->batches == 0) {
        prov__guard_leave(PROV__GUARD(store));
        return prov__fail(PROV_ESTATE, "no batch is open; call prov_store_begin() first");
    }

    store->batches--;
    int rc = prov__txn_end(store, outcome);
    prov__contents_release(&store->core);
    return rc;
}

int prov_store_commit(prov_store *store)
{
    return end_batch(store, PROV_OK);
}

int prov_store_rollback(prov_store *store)
{
    /* Any failure makes a transaction roll back. This one is what the caller asked for. */
    int rc = end_batch(store, PROV_ECANCELLED);

    return rc == PROV_ECANCELLED ? PROV_OK : rc;
}
