#include <prov/hash.h>

#include "base/error.h"
#include "node/hash.h"

enum {
    NODES_PER_TRANSACTION = 2000
};

int prov__node_rehash(bool *changed, prov_node *node, bool deep)
{
    prov__digest hash;
    int rc = prov__node_compute_hash(&hash, node, deep);

    *changed = rc == PROV_OK && !prov__digest_equal(&hash, &node->hash);
    if (*changed)
        rc = prov__execute(PROV__DB(node->store), "UPDATE node SET hash = ?2 WHERE id = ?1",
                           PROV__ARGS(arg_int(node->id), arg_digest(&hash)));
    if (rc == PROV_OK) {
        node->hash = hash;
        prov__digest_format(node->hash_text, &hash);
    }
    return rc;
}

int prov_node_rehash(bool *changed, prov_node *node)
{
    bool ignored;
    int rc;

    if (!node)
        return prov__fail_null();
    if ((rc = prov__node_check_stored(node, "rehash")) < 0 ||
        (rc = prov__txn_begin(node->store, PROV__WRITE)) < 0)
        return rc;
    return prov__txn_end(node->store, prov__node_rehash(changed ? changed : &ignored, node, true));
}

static int rehash_and_count(prov_node *node, void *count)
{
    bool changed;
    int rc = prov__node_rehash(&changed, node, false);

    *(int64_t *)count += changed;
    return rc;
}

static int rehash_kinds(int64_t *count, prov_store *store, unsigned kinds)
{
    prov__ids ids = {0};
    int64_t after = 0;
    int rc;

    while ((rc = prov__query_ids(
                &ids, PROV__DB(store),
                "SELECT id FROM node WHERE id > ?1 AND kind & ?2 ORDER BY id LIMIT ?3",
                PROV__ARGS(arg_int(after), arg_int(kinds), arg_int(NODES_PER_TRANSACTION)))) ==
               PROV_OK &&
           ids.count > 0 && (rc = prov__txn_begin(store, PROV__WRITE)) == PROV_OK &&
           (rc = prov__txn_end(store, prov__nodes_visit(store, &ids, rehash_and_count, count))) ==
               PROV_OK) {
        after = ids.items[ids.count - 1];
        ids.count = 0;
    }
    prov__ids_clear(&ids);
    return rc;
}

int prov_store_rehash(int64_t *changed, prov_store *store)
{
    int64_t count = 0;
    int rc;

    if (!store)
        return prov__fail_null();
    /* Data first, as processes are hashed from the stored hashes of their inputs. */
    if ((rc = rehash_kinds(&count, store, PROV_DATA)) == PROV_OK &&
        (rc = rehash_kinds(&count, store, PROV_CALCULATION | PROV_WORKFLOW)) == PROV_OK &&
        (rc = prov__txn_begin(store, PROV__DURABLE)) == PROV_OK)
        rc = prov__txn_end(store, prov__execute(PROV__DB(store),
                                                "REPLACE INTO meta VALUES ('hash_scheme', ?1)",
                                                PROV__ARGS(arg_int(PROV__HASH_SCHEME))));
    if (changed)
        *changed = count;
    return rc;
}
