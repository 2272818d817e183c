/* Bringing the hashes of stored nodes up to date. */
#ifndef PROV__CACHE_REHASH_H
#define PROV__CACHE_REHASH_H

#include <prov/node.h>

/* Inside a write transaction: stores the hash that a stored node should have. */
int prov__node_rehash(bool *changed, prov_node *node, bool deep);

#endif
