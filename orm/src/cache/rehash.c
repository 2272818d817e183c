#include "cache/rehash.h"

#include <prov/hash.h>

#include "base/error.h"
#include "node/hash.h"
#include "node/load.h"
#include "node/transaction.h"

/* Other writers get their turn in between. */
#define NODES_PER_TRANSACTION 2000

/* ---- One node ---- */

int prov__node_rehash(bool *changed, prov_node *node, bool deep)
{
    prov__digest hash;
    int rc;

    *changed = false;
    if ((rc = prov__node_compute_hash(&hash, node, deep)) < 0)
        return rc;

    *changed = !prov__digest_equal(&hash, &node->hash);
    if (*changed) {
        rc = prov__execute(PROV__DB(node->store), "UPDATE node SET hash = ?2 WHERE id = ?1",
                           PROV__ARGS(arg_int(node->id), arg_digest(&hash)));
        if (rc < 0)
            return rc;
    }
    node->hash = hash;
    prov__digest_format(node->hash_text, &hash);
    return PROV_OK;
}

int prov_node_rehash(bool *changed, prov_node *node)
{
    bool ignored;
    int rc;

    if (!node)
        return prov__fail_null();
    if ((rc = prov__node_check_stored(node, "rehash")) < 0)
        return rc;

    if ((rc = prov__txn_begin(node->store, PROV__WRITE)) < 0)
        return rc;
    rc = prov__node_rehash(changed ? changed : &ignored, node, true);
    return prov__txn_end(node->store, rc);
}

/* ---- A whole store ---- */

static int rehash_and_count(prov_node *node, void *context)
{
    int64_t *count = context;
    bool changed;
    int rc = prov__node_rehash(&changed, node, false);

    if (changed)
        (*count)++;
    return rc;
}

static int rehash_page(int64_t *count, prov_store *store, const prov__ids *page)
{
    int rc;

    if ((rc = prov__txn_begin(store, PROV__WRITE)) < 0)
        return rc;
    rc = prov__nodes_visit(store, page, rehash_and_count, count);
    return prov__txn_end(store, rc);
}

static int rehash_kinds(int64_t *count, prov_store *store, unsigned kinds)
{
    prov__ids page = {0};
    int64_t after = 0;
    int rc;

    do {
        page.count = 0;
        rc = prov__query_ids(
            &page, PROV__DB(store),
            "SELECT id"
            " FROM node"
            " WHERE id > ?1 AND kind & ?2"
            " ORDER BY id LIMIT ?3",
            PROV__ARGS(arg_int(after), arg_int(kinds), arg_int(NODES_PER_TRANSACTION)));
        if (rc < 0 || page.count == 0)
            break;

        after = page.items[page.count - 1];
        rc = rehash_page(count, store, &page);
    } while (rc == PROV_OK);

    prov__ids_clear(&page);
    return rc;
}

static int record_scheme(prov_store *store)
{
    int rc;

    if ((rc = prov__txn_begin(store, PROV__DURABLE)) < 0)
        return rc;
    rc = prov__execute(PROV__DB(store), "REPLACE INTO meta VALUES ('hash_scheme', ?1)",
                       PROV__ARGS(arg_int(PROV__HASH_SCHEME)));
    return prov__txn_end(store, rc);
}

int prov_store_rehash(int64_t *changed, prov_store *store)
{
    int64_t count = 0;

    if (!store)
        return prov__fail_null();

    /* Data first, as processes are hashed from the stored hashes of their inputs. */
    int rc = rehash_kinds(&count, store, PROV_DATA);
    if (rc == PROV_OK)
        rc = rehash_kinds(&count, store, PROV_CALCULATION | PROV_WORKFLOW);
    if (rc == PROV_OK)
        rc = record_scheme(store);

    if (changed)
        *changed = count;
    return rc;
}
