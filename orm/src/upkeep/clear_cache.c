/* Taking results out of the cache, and leaving the graph as it is. */
#include <prov/upkeep.h>

#include "base/error.h"
#include "cache/rank.h"
#include "node/node.h"
#include "node/transaction.h"

static int clear_node(prov_node *node, void *count)
{
    int rc;

    if (node->rank && (rc = prov__ranks_clear(count, node)) < 0)
        return rc;
    if (node->kind != PROV_CALCULATION)
        return PROV_OK;
    return node->store->hooks->on_cache_cleared(node);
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
