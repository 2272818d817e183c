/* Node hashes, as docs/hashing.md defines them.
 *
 * A process is hashed from the hashes that its inputs have. With `deep`, those are computed afresh
 * from the inputs' content. */
#ifndef PROV__NODE_HASH_H
#define PROV__NODE_HASH_H

#include "node/node.h"

/* The version of that definition. */
#define PROV__HASH_SCHEME 1

/* Brings the hash of an unstored node, and those of its unstored inputs, up to date. */
int prov__node_hash(prov_node *node);

/* Computes the hash of the node's present content. The hash that the node has stays as it is. */
int prov__node_compute_hash(prov__digest *out, prov_node *node, bool deep);

/* What is hashed, and what is left out, as new objects. `ignored` may be NULL. */
int prov__node_objects(json_t **objects, json_t **ignored, prov_node *node, bool deep);

#endif
