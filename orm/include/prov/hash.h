/**
 * @file
 * The hash of a node, and what went into it.
 *
 * docs/hashing.md says exactly what is hashed.
 */
#ifndef PROV_HASH_H
#define PROV_HASH_H

#include <prov/node.h>

PROV_BEGIN_DECLS

/**
 * Get the hash that a node was stored with.
 *
 * @return 64 hex digits, or NULL if the node is not stored.
 *
 * Ownership: The result is borrowed from `node`.
 * Errors:    None. A NULL node gives NULL.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API const char *prov_node_hash(const prov_node *node);

/**
 * Keep a top-level attribute of an unstored node out of its hash. The attribute is still recorded.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EIMMUTABLE if the node is stored already.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_ignore_attribute(prov_node *node, const char *key);

/**
 * Keep an input of an unstored process out of its hash. The input is still linked.
 *
 * @param label The label of the input.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EIMMUTABLE if the node is stored already.
 *            PROV_ETYPE if it is a data node.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_ignore_input(prov_node *node, const char *label);

/**
 * Explain the hash of a node, whether or not the node is stored.
 *
 * The result is a JSON object with these members:
 *
 * - `hash` is the hash computed afresh, from hashes of the inputs that are fresh too.
 * - `stored_hash` is the hash that the node was stored with, or null.
 * - `scheme` is the number of the hash scheme.
 * - `objects` is exactly what is hashed. It has `type` (with `node` and `process`), `attributes`,
 *   `repository`, `computer_uuid`, `inputs`, `cache_version` and `extra`.
 * - `checked` is what each hit of a watched or traced command checks as well, or else null. It has
 *   lists of names: `files` in and beside the project, `variables`, `search_paths`, what the run
 *   `left` and a hit does not restore, `listings` of folders, `outside_files`, paths that were
 *   `absent`, and `other_paths`. (Since 1.1.)
 * - `ignored` is what is recorded but not hashed. It has `attributes`, `inputs` and `repository`.
 * - `source` says whether the node can serve a hit, and if not, why. It has `valid`, `reason` and
 *   `message`.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_inspect_hash(char **json, prov_node *node);

/**
 * List what makes the hashes of two nodes differ.
 *
 * The comparison follows inputs down to the attribute or file that differs. The result is a JSON
 * array, which is empty if the hashes agree. Each item has these members:
 *
 * - `path` is an array of keys that leads into the `objects` of prov_node_inspect_hash(). An
 *   example is `["inputs", "cell", "attributes", "a"]`.
 * - `a` and `b` are the values on the two sides. A member is absent if its side has no value.
 * - `lines` is given for two small text files, and lists the lines that differ. Each has a `side`,
 *   which is "a" or "b", a `number` and a `text`.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_compare(char **json, prov_node *a, prov_node *b);

/**
 * Visit the stored nodes that have the same hash as this one, oldest first.
 *
 * The node itself is among them if it is stored.
 *
 * Ownership: Nothing is retained.
 * Errors:    The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_each_same_hash(prov_node *node, prov_node_fn *visit, void *context);

/**
 * Compute the hash of a stored node afresh, and store it.
 *
 * @param changed Receives whether the hash differed. It may be NULL.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ESTATE if the node is not stored.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_rehash(bool *changed, prov_node *node);

/**
 * Rehash every node, which brings a store to the current hash scheme.
 *
 * It is safe to interrupt this and to run it again.
 *
 * @param changed Receives the number of hashes that differed. It may be NULL.
 *
 * Ownership: Nothing is retained.
 * Errors:    The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_store_rehash(int64_t *changed, prov_store *store);

PROV_END_DECLS
#endif
