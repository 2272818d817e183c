/* Loading stored nodes: by id, or by a name that the user gave. */
#ifndef PROV__NODE_LOAD_H
#define PROV__NODE_LOAD_H

#include <prov/node.h>

#include "db/db.h"

/* Loads and visits each node in turn, passing over those that have been deleted. Stops when `visit`
 * returns anything but PROV_OK, and returns that. */
int prov__nodes_visit(prov_store *store, const prov__ids *ids, prov_node_fn *visit, void *context);

#endif
