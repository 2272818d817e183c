/* Node hashes, as docs/hashing.md defines them. */
#ifndef PROV__NODE_HASH_H
#define PROV__NODE_HASH_H

#include "node/node.h"

/* Brings the hash of an unstored node, and those of its unstored inputs, up to date. */
int prov__node_hash(prov_node *node);
/* From the node's present content, and from its inputs' if `deep`; changes nothing. */
int prov__node_compute_hash(prov__digest *out, prov_node *node, bool deep);
/* Inside a write transaction: stores the hash that a stored node should have. */
int prov__node_rehash(bool *changed, prov_node *node, bool deep);
/* What is hashed, and what is not. `ignored` may be NULL. */
int prov__node_objects(json_t **objects, json_t **ignored, prov_node *node, bool deep);

bool prov__attribute_is_hashed(const prov_node *node, const char *key);
bool prov__input_is_hashed(const prov_node *node, const char *label);
/* Sets a key of an unstored node's recipe, taking `value`. */
int prov__recipe_set(prov_node *node, const char *key, json_t *value);
/* Adds `name` to one of the recipe's lists. */
int prov__recipe_ignore(prov_node *node, const char *list, const char *name);

/* As prov_node_compare(). With `lines`, shows what differs inside small text files. */
int prov__nodes_compare(json_t **out, prov_node *a, prov_node *b, bool lines);
/* Adds `lines` to a difference whose `a` and `b` are repository entries, if both are small text. */
int prov__difference_add_lines(json_t *difference, prov_store *store);

#endif
