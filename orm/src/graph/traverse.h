/* Sets of nodes, and their closure under links: linear in the result, without recursion. */
#ifndef PROV__GRAPH_TRAVERSE_H
#define PROV__GRAPH_TRAVERSE_H

#include "node/node.h"

/* Starts zeroed. */
typedef struct prov__node_set {
    prov__ids ids; /* in the order added */
    uint64_t *bits;
    size_t words;
} prov__node_set;

/* 1 if it was new, else 0. */
int prov__set_add(prov__node_set *set, int64_t id);
bool prov__set_has(const prov__node_set *set, int64_t id);
/* Adds the first column of every row. */
int prov__set_add_rows(prov__node_set *set, prov__db *db, const char *sql, const prov__arg *args);
/* Keeps the first `count` that were added. */
void prov__set_truncate(prov__node_set *set, size_t count);
void prov__set_remove(prov__node_set *set, const prov__ids *ids);
void prov__set_sort(prov__node_set *set);
void prov__set_clear(prov__node_set *set);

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

#endif
