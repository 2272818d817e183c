/* Finding the stored nodes that have the same hash as a given one. */
#include <prov/hash.h>

#include "base/error.h"
#include "node/hash.h"
#include "node/node.h"

int prov_node_each_same_hash(prov_node *node, prov_node_fn *visit, void *context)
{
    int rc;

    if (!node)
        return prov__fail_null();

    prov__digest hash = node->hash;
    if (!node->id && (rc = prov__node_compute_hash(&hash, node, false)) < 0)
        return rc;

    char hex[PROV_HASH_SIZE];
    prov_filter filter = PROV_FILTER_INIT;
    filter.hash = prov__digest_format(hex, &hash);
    return prov_store_each_node(node->store, &filter, visit, context);
}
