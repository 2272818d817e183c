/* A node's attributes, as prov itself uses them. The public functions, with their checks, are in
 * attributes_get.c and attributes_set.c. */
#ifndef PROV__NODE_ATTRIBUTES_H
#define PROV__NODE_ATTRIBUTES_H

#include <prov/json.h>
#include <prov/node.h>

/* Fails unless `key` can be a top-level key of attributes or extras. */
int prov__key_check(const char *key);

/* Sets an attribute, in memory only. Takes `value`, even on failure, and treats NULL as a failed
 * allocation. */
int prov__node_put(prov_node *node, const char *key, json_t *value);

/* The top-level attribute if it is a string, else NULL. */
const char *prov__node_text(const prov_node *node, const char *key);

#endif
