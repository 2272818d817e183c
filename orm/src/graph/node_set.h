/* Sets of node ids, which keep the order in which their members were added. */
#ifndef PROV__GRAPH_NODE_SET_H
#define PROV__GRAPH_NODE_SET_H

#include "db/db.h"

/* It starts zeroed. */
typedef struct prov__node_set {
    prov__ids ids;  /* in the order added */
    uint64_t *bits; /* one for each id, set for the members */
    size_t words;   /* the length of `bits` */
} prov__node_set;

/* Whether an id is a member. */
bool prov__set_has(const prov__node_set *set, int64_t id);

/* Adds an id, unless it is a member. */
int prov__set_put(prov__node_set *set, int64_t id);

/* Adds the first column of every row. */
int prov__set_add_rows(prov__node_set *set, prov__db *db, const char *sql, const prov__arg *args);

/* Keeps the first `count` that were added. */
void prov__set_truncate(prov__node_set *set, size_t count);

/* Takes out those of `ids` that are members. */
void prov__set_remove(prov__node_set *set, const prov__ids *ids);

/* Puts the ids in rising order. */
void prov__set_sort(prov__node_set *set);

/* Frees the set and leaves it empty. */
void prov__set_clear(prov__node_set *set);

#endif
