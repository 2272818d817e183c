/* Between a node's attributes and Jansson's values, through the public interface. */
#ifndef PROV__SUPPORT_NODE_JSON_H
#define PROV__SUPPORT_NODE_JSON_H

#include <prov/json.h>
#include <prov/node.h>

/* A node's value, or an empty object for NULL. *out is NULL after a failure. */
int prov__json_of(json_t **out, const prov_node *node);

/* Sets an attribute, and takes the reference to `value`. NULL stands for a failed allocation, so
 * check first that numbers are finite: Jansson gives NULL for the others too. */
int prov__set_json_attribute(prov_node *node, const char *key, json_t *value);

/* Appends to a list that is being built, and takes the reference to `item`. If either is NULL, or
 * memory is short, *list is freed and set to NULL. So one check at the end is enough. */
void prov__append_or_drop(json_t **list, json_t *item);

/* The same for a member of an object. */
void prov__set_or_drop(json_t **object, const char *key, json_t *value);

#endif
