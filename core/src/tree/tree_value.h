/* Trees as values: an object from each name to the text that describes its entry.
 *
 *     in a hash              in a record, for archives and remotes
 *     "file DIGEST"          "file SIZE DIGEST"
 *     "executable DIGEST"    "executable SIZE DIGEST"
 *     "link TARGET"          "link TARGET"
 *     "folder"               "folder"
 *
 * The functions that return a new value return NULL if memory is short. */
#ifndef PROV__TREE_TREE_VALUE_H
#define PROV__TREE_TREE_VALUE_H

#include <prov/json.h>

#include "value/encode.h"

struct prov__entry;
struct prov__tree;

/* An entry as it is in a hash. */
json_t *prov__entry_value(const struct prov__entry *entry);

/* A whole tree as it is in a hash. */
json_t *prov__tree_value(const struct prov__tree *tree);

/* Encodes that value without building it. The tree must be settled. */
void prov__tree_encode(prov__encoder *encoder, const struct prov__tree *tree);

/* The digest of that encoding. */
int prov__tree_identity(prov__digest *out, const struct prov__tree *tree);

/* An entry as it is in a record. */
json_t *prov__entry_record(const struct prov__entry *entry);

/* Adds the entry that a record has under `key`. PROV_ECORRUPT if its text is malformed. */
int prov__tree_add_record(struct prov__tree *tree, const char *key, const json_t *value);

#endif
