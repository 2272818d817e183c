/* Following a node's links to the nodes at their other ends. An unstored node has only the incoming
 * links that wait to be stored with it. */
#ifndef PROV__NODE_NEIGHBOURS_H
#define PROV__NODE_NEIGHBOURS_H

#include <prov/link.h>

#include "node/ports.h"

/* Appends the node's links that have one of `types`, and loads the nodes at their other ends. */
int prov__node_ports(prov__ports *out, prov_node *node, prov_direction direction, unsigned types);

#endif
