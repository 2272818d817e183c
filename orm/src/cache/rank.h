/* The rank of an execution, which is its place among the sources for its hash. One that has no rank
 * is not a source. */
#ifndef PROV__CACHE_RANK_H
#define PROV__CACHE_RANK_H

#include "node/node.h"

/* Inside a write transaction: takes the rank from a calculation that really ran, and from its
 * clones. This is for a result that turns out to be in doubt after it was sealed. */
int prov__rank_withdraw(const prov_node *node);

/* Inside a write transaction: takes the rank from all nodes with this one's hash, so that none of
 * them serves in its place. Adds their number to *count. */
int prov__ranks_clear(int64_t *count, const prov_node *node);

#endif
