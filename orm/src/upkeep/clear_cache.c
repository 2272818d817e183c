/* Taking results out of the cache, and leaving the graph as it is. */
#include <prov/upkeep.h>

#include "base/error.h"
#include "node/node.h"
#include "node/transaction.h"

/* Only a node with a rank is offered as a source. All with this hash lose theirs, or another would
 * serve in its place. */
static int clear_ranks(int64_t *count, const prov_node *node)
{
    prov__db *db = PROV__DB(node->store);
    int rc = prov__execute(db,
                           "UPDATE node"
                           " SET rank = NULL"
                           " WHERE hash = ?1 AND rank IS NOT NULL",
                           PROV__ARGS(arg_digest(&node->hash)));

    if (rc == PROV_OK)
        *count += sqlite3_changes(db->handle);
    return rc;
}

static int clear_node(prov_node *node, void *count)
{
    int rc;

    if (node->rank && (rc = clear_ranks(count, node)) < 0)
        return rc;
    if (node->kind != PROV_CALCULATION)
        return PROV_OK;

    /* The table `job_run` belongs to the engine, which this layer cannot call. Its row must go in
     * this transaction, or a cleared job would be parsed again from its old files, and not run. */
    return prov__execute(PROV__DB(node->store), "DELETE FROM job_run WHERE node = ?1",
                         PROV__ARGS(arg_int(node->id)));
}

static int clear_matches(int64_t *count, prov_store *store, const prov_filter *filter)
{
    prov_filter calculations = PROV_FILTER_INIT;
    int rc;

    calculations.kinds = PROV_CALCULATION;
    if ((rc = prov__txn_begin(store, PROV__DURABLE)) < 0)
        return rc;
    rc = prov_store_each_node(store, filter ? filter : &calculations, clear_node, count);
    return prov__txn_end(store, rc);
}

int prov_store_clear_cache(int64_t *count, prov_store *store, const prov_filter *filter)
{
    int64_t cleared = 0;
    int rc;

    if (count)
        *count = 0;
    if (!store)
        return prov__fail_null();

    if ((rc = clear_matches(&cleared, store, filter)) < 0)
        return rc;
    if (count)
        *count = cleared;
    return PROV_OK;
}
