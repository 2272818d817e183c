/* Sending results and withdrawals. */
#include <inttypes.h>
#include <prov/validity.h>
#include <string.h>

#include "base/error.h"
#include "graph/selection.h"
#include "share/share.h"
#include "store/lock.h"
#include "value/value.h"

/* The digest of a secret would let anyone who reads the remote test guesses at it. */
static bool may_share(const prov_node *node)
{
    return node->rank && !prov_node_cached_from(node) &&
           !json_object_get(node->attributes, "secrets") &&
           !prov__value_at(node->attributes, "outcome.signed_by") &&
           !prov__value_at(node->attributes, "outcome.reparsed_from") &&
           prov__starts_with(node->type, "calculation.") &&
           strcmp(node->type, "calculation.manual") != 0;
}

int prov__share(prov_node *node)
{
    prov__db *db = PROV__DB(node->store);
    int rc;

    if (!may_share(node))
        return PROV_OK;
    rc = prov__execute(db,
                       "INSERT INTO sharing SELECT ?1, id, 1, NULL FROM remote WHERE upload ON "
                       "CONFLICT DO UPDATE SET unsent = unsent + 1",
                       PROV__ARGS(arg_int(node->id)));
    node->store->has_unsent |= rc == PROV_OK && sqlite3_changes(db->handle) > 0;
    return rc;
}

/* The slot that holds this execution, as *slot, and 1; or else the first free one, and 0. */
static int find_slot(int *slot, prov__remote *remote, const prov_node *node)
{
    char name[PROV__NAME_SIZE];
    prov__buffer object = {0};
    int rc = PROV_OK;

    for (*slot = 0; *slot < PROV__SLOTS_MAX; ++*slot) {
        prov__shared shared = {0};
        bool ours;

        rc = prov__object_read(&object, remote, prov__entry_name(name, &node->hash, *slot));
        ours = rc > 0 && prov__entry_open(&shared, &object, &node->hash) == PROV_OK &&
               strcmp(prov__entry_uuid(&shared), node->uuid_text) == 0 &&
               prov__key_is_trusted(shared.key);
        prov__shared_clear(&shared);
        if (ours || (rc <= 0 && rc != PROV_ELIMIT))
            break;
        rc = 0;
    }
    prov__buffer_clear(&object);
    return rc;
}

int prov__result_is_there(prov__remote *remote, const prov_node *node)
{
    return find_slot(&(int){0}, remote, node);
}

/* It is read back, since a plain server lets two who write one name at once both succeed. */
static int send_entry(prov__remote *remote, prov_node *node, const prov__buffer *object)
{
    char name[PROV__NAME_SIZE];
    int slot = 0, rc = PROV_OK;

    for (int attempt = 0; attempt < PROV__SLOTS_MAX && (rc = find_slot(&slot, remote, node)) == 0 &&
                          slot < PROV__SLOTS_MAX;
         attempt++)
        if ((rc = prov__object_write(remote, prov__entry_name(name, &node->hash, slot), object)) <
            0)
            return rc;
    return rc ? rc
              : prov__fail(PROV_ELIMIT, "it takes no more than %d results for one hash",
                           PROV__SLOTS_MAX);
}

int prov__result_send(prov__remote *remote, prov_node *node)
{
    prov__verdict verdict;
    prov__buffer object = {0};
    prov__tree files = {0};
    json_t *body = NULL;
    int rc;

    if (!may_share(node))
        return 0;
    if ((rc = prov__source_judge_validity(&verdict, node)) < 0 || verdict.reason)
        return rc;
    if ((rc = prov__entry_describe(&body, node)) == PROV_OK &&
        (rc = prov__entry_sign(&object, body)) == PROV_OK &&
        (rc = prov__entry_files(&files, body)) == PROV_OK &&
        (rc = prov__contents_send(remote, &files)) == PROV_OK)
        rc = send_entry(remote, node, &object);
    prov__buffer_clear(&object);
    prov__tree_clear(&files);
    json_decref(body);
    return rc;
}

typedef struct pushing {
    prov__remote remote;
    int64_t sent;
} pushing;

/* What can never be sent is dropped. A change that came meanwhile stays waiting. */
static int send_waiting(prov_node *node, void *context)
{
    pushing *p = context;
    prov__db *db = PROV__DB(node->store);
    int64_t changes;
    int rc =
        prov__query_int(&changes, db, "SELECT unsent FROM sharing WHERE node = ?1 AND remote = ?2",
                        PROV__ARGS(arg_int(node->id), arg_int(p->remote.id)));

    if (rc > 0 && (rc = prov__result_send(&p->remote, node)) == 0)
        rc = prov__result_is_there(&p->remote, node);
    if (rc > 0 && (rc = prov__withdrawals_send(&p->remote, node)) == PROV_OK)
        p->sent++;
    if (rc == PROV_ENOTFOUND || rc == PROV_ELIMIT) {
        prov__notice(&node->store->core, "node %" PRId64 " cannot be shared: %s", node->id,
                     prov_error_message());
        rc = PROV_OK;
    }
    if (rc < 0 || (rc = prov__txn_begin(node->store, PROV__WRITE)) < 0)
        return rc;
    return prov__txn_end(
        node->store,
        prov__execute(db,
                      "UPDATE sharing SET unsent = max(unsent - ?3, 0), "
                      "error = NULL WHERE node = ?1 AND remote = ?2",
                      PROV__ARGS(arg_int(node->id), arg_int(p->remote.id), arg_int(changes))));
}

/* 1 if the remote failed. */
static int push_to(pushing *p, prov_store *store, int64_t id)
{
    prov__ids waiting = {0};
    int rc = prov__query_ids(&waiting, PROV__DB(store),
                             "SELECT node FROM sharing WHERE remote = ?1 AND unsent > 0",
                             PROV__ARGS(arg_int(id)));

    if (rc == PROV_OK && waiting.count > 0 &&
        (rc = prov__remote_open(&p->remote, store, id)) == PROV_OK)
        rc = prov__nodes_visit(store, &waiting, send_waiting, p);
    if (prov__remote_blame(&p->remote, rc) < 0 && rc != PROV_ENOMEM) {
        prov__failure failure = {0};

        prov__failure_keep(&failure, rc);
        prov__notice(&store->core, "%s", failure.message);
        if ((rc = prov__txn_begin(store, PROV__WRITE)) == PROV_OK)
            rc = prov__txn_end(
                store,
                prov__execute(PROV__DB(store),
                              "UPDATE sharing SET error = ?2 WHERE remote = ?1 AND unsent > 0",
                              PROV__ARGS(arg_int(id), arg_text(failure.message))));
        rc = rc < 0 ? rc : 1;
    }
    prov__remote_close(&p->remote);
    prov__ids_clear(&waiting);
    return rc;
}

/* A clone stands for the calculation that really ran. */
static int offer(prov_node *node, void *unused)
{
    prov_node *original = NULL;
    int rc = prov_node_cached_from(node)
                 ? prov_node_load(&original, node->store, prov_node_cached_from(node))
                 : prov__share(node);

    (void)unused;
    rc = original ? prov__share(original) : rc == PROV_ENOTFOUND ? PROV_OK : rc;
    prov_node_free(original);
    return rc;
}

/* A runner that finds the lock held starts no other sender, so the last look comes after unlocking.
 */
static int push_all(pushing *p, prov_store *store, bool wait)
{
    prov__node_set failed = {0};
    prov__ids remotes = {0};
    int rc = PROV_OK;

    for (bool more = true; more && rc >= 0 && (rc = prov__sender_lock(&store->core, wait)) > 0;) {
        rc = PROV_OK;
        for (size_t i = 0; i < remotes.count && rc >= 0; i++)
            if (!prov__set_has(&failed, remotes.items[i]) &&
                (rc = push_to(p, store, remotes.items[i])) > 0)
                rc = prov__set_add(&failed, remotes.items[i]);
        prov__sender_unlock(&store->core);
        remotes.count = 0;
        rc = rc < 0 ? rc
                    : prov__query_ids(&remotes, PROV__DB(store),
                                      "SELECT DISTINCT id FROM remote CROSS JOIN sharing ON remote "
                                      "= id AND unsent > 0 WHERE upload",
                                      NULL);
        more = false;
        for (size_t i = 0; i < remotes.count; i++)
            more |= !prov__set_has(&failed, remotes.items[i]);
    }
    prov__set_clear(&failed);
    prov__ids_clear(&remotes);
    return rc < 0 ? rc : PROV_OK;
}

int prov_store_push(char **json, prov_store *store, const prov_selection *nodes, unsigned flags)
{
    pushing p = {0};
    int64_t unsent = 0;
    int rc;

    if (!json || !store)
        return prov__fail_null();
    if ((rc = prov__flags_check(flags, PROV_PUSH_NO_WAIT, __func__)) == PROV_OK &&
        (rc = prov__query_int(NULL, PROV__DB(store), "SELECT 1 FROM remote WHERE upload", NULL)) ==
            0)
        rc = prov__fail(PROV_ECONFIG,
                        "no remote takes uploads; add one with 'prov remote add --upload'");
    if (rc >= 0 && nodes && (rc = prov__txn_begin(store, PROV__WRITE)) == PROV_OK)
        rc = prov__txn_end(store, prov__nodes_visit(store, &nodes->set.ids, offer, NULL));
    if (rc >= 0 && (rc = push_all(&p, store, !(flags & PROV_PUSH_NO_WAIT))) == PROV_OK)
        rc = prov__query_int(&unsent, PROV__DB(store),
                             "SELECT count(*) FROM remote CROSS JOIN sharing ON remote = id AND "
                             "unsent > 0 WHERE upload",
                             NULL);
    store->has_unsent = false;
    return prov__value_hand_over(
        json, json_pack("{sI sI}", "sent", (json_int_t)p.sent, "unsent", (json_int_t)unsent),
        rc < 0 ? rc : PROV_OK);
}
