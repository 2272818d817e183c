/* What is ours alone of a node, as JSON, for archives and remote caches: type, recipe, rank,
 * duration, miss, cached_from; `marks`, the invalidations that reach it; and `products`. */
#ifndef PROV__NODE_RECORD_H
#define PROV__NODE_RECORD_H

#include "node/node.h"

int prov__record_of(json_t **out, prov_node *node);
/* Gives an unstored node what a record says. */
int prov__record_read(prov_node *node, const json_t *record);
/* Inside a write transaction: adds the marks, and if `id` is not 0 the products of that node. */
int prov__record_store(prov_store *store, int64_t id, const json_t *record);

/* An entry of a tree as "KIND SIZE DIGEST", "link TARGET" or "folder", and back. */
json_t *prov__entry_record(const prov__entry *entry);
int prov__tree_add_record(prov__tree *tree, const char *key, const json_t *value);

#endif
