/* Following links from a set of nodes: in time linear in the result, and without recursion. */
#ifndef PROV__GRAPH_TRAVERSE_H
#define PROV__GRAPH_TRAVERSE_H

#include "graph/node_set.h"
#include "node/node.h"

/* Grows a set until no link of the `forward` types leaves it, and none of the `backward` types
 * enters it. */
int prov__set_close(prov__node_set *set, prov_store *store, unsigned forward, unsigned backward);

/* Likewise, over at most `steps` links. */
int prov__set_grow(prov__node_set *set, prov_store *store, unsigned forward, unsigned backward,
                   int64_t steps);

/* A node on a cycle of data and calculations, or of calls, that can be reached from `starts`; else
 * 0. */
int prov__find_cycle(int64_t *out, prov_store *store, const prov__ids *starts);

/* Adds a node and its twins: a calculation's whole execution, or for an output, that output of each
 * member of its creator's execution. */
int prov__set_add_twins(prov__node_set *set, prov_node *node);

/* Likewise for the output with this id. It adds nothing if no calculation made that. */
int prov__set_add_twin_outputs(prov__node_set *set, prov_store *store, int64_t output);

#endif
