/* Selections: sets of stored nodes that the user holds. */
#ifndef PROV__GRAPH_SELECTION_H
#define PROV__GRAPH_SELECTION_H

#include <prov/selection.h>

#include "graph/node_set.h"
#include "graph/remakes.h"

struct prov_selection {
    prov_store *store;
    prov__node_set set;
    prov__remakes remakes;
    size_t remakes_read_at; /* the size of the set then; a node that joined since may be newer */
};

#endif
