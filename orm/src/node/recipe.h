/* A node's recipe says what its hash leaves out, and what it takes in besides the node's content.
 * It is stored with the node, so that the hash can be computed again without the node's plugin. */
#ifndef PROV__NODE_RECIPE_H
#define PROV__NODE_RECIPE_H

#include <prov/json.h>
#include <prov/node.h>

/* The keys of a recipe, each present only if needed. */
#define PROV__IGNORED_ATTRIBUTES "ignored_attributes" /* a list of keys */
#define PROV__IGNORED_INPUTS     "ignored_inputs"     /* a list of patterns of labels */
#define PROV__IGNORED_REPOSITORY "ignored_repository" /* true if its files do not count */
#define PROV__CACHE_VERSION      "cache_version"
#define PROV__HASH_EXTRA         "extra"

/* Sets a key of an unstored node's recipe. Takes `value`. */
int prov__recipe_set(prov_node *node, const char *key, json_t *value);

/* Adds `name` to one of the recipe's lists, unless it is there. */
int prov__recipe_ignore(prov_node *node, const char *list, const char *name);

/* The hash leaves out the updatable attributes of a process. But one that the caller sets before
 * the run is no news of that run, so its value goes into the recipe, unless the caller has it
 * ignored. This does nothing for any other attribute. It borrows `value`; NULL unsets. */
int prov__recipe_note_callers_attribute(prov_node *node, const char *key, json_t *value);

/* Whether this attribute counts in the node's hash. */
bool prov__attribute_is_hashed(const prov_node *node, const char *key);

/* Whether the input with this label does. */
bool prov__input_is_hashed(const prov_node *node, const char *label);

#endif
