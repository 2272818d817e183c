/* Selections: sets of stored nodes that the user holds. */
#ifndef PROV__GRAPH_SELECTION_H
#define PROV__GRAPH_SELECTION_H

#include <prov/selection.h>

#include "graph/traverse.h"

struct prov_selection {
    prov_store *store;
    prov__node_set set;
};

/* Fails, with a suggestion, if there is no such group. */
int prov__group_find(int64_t *id, prov_store *store, const char *name);

#endif
