/* Rebuilding a crate's lineage as nodes in its scratch store, for the preview to be made from. A
 * report on the user's own store would show what the crate withholds. */
#ifndef PROV__CRATE_GRAPH_H
#define PROV__CRATE_GRAPH_H

#include "crate/contents.h"

/* The nodes are by `author`. */
int prov__crate_build_graph(prov__crate *crate, const char *author);

#endif
