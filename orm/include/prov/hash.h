/* Node hashes, and what went into them. */
#ifndef PROV_HASH_H
#define PROV_HASH_H

#include <prov/node.h>

PROV_BEGIN_DECLS

/** The hash that a node was stored with, as 64 hex digits; NULL if it is not stored.
 * Ownership: borrowed from `node`. Errors: none. Threads: handle. */
PROV_API const char *prov_node_hash(const prov_node *node);

/** Keep a top-level attribute of an unstored node out of its hash. It is still recorded.
 * Ownership: nothing is retained. Errors: PROV_EIMMUTABLE. Threads: handle. */
PROV_API int prov_node_ignore_attribute(prov_node *node, const char *key);

/** Keep the input with this label out of an unstored process's hash. It is still linked.
 * Ownership: nothing is retained. Errors: PROV_EIMMUTABLE, PROV_ETYPE. Threads: handle. */
PROV_API int prov_node_ignore_input(prov_node *node, const char *label);

/** Explain the hash of a node, stored or not, as a JSON object:
 *   hash          computed afresh, with the hashes of its inputs
 *   stored_hash   as stored, or null
 *   scheme        the number of the hash scheme
 *   objects       exactly what is hashed: type {node, process}, attributes, repository,
 *                 computer_uuid, inputs, cache_version, extra
 *   ignored       what is recorded and not hashed: attributes, inputs, repository
 *   source        {valid, reason, message}: whether it can serve a hit, or why not
 * Ownership: free *json with prov_free(). Errors: store errors. Threads: handle. */
PROV_API int prov_node_inspect_hash(char **json, prov_node *node);

/** List what makes two hashes differ, following inputs down to the attribute or file, as a JSON
 * array that is empty if they agree. Each item has:
 *   path   an array of keys into `objects`, such as ["inputs", "cell", "attributes", "a"]
 *   a, b   the value on each side; absent where that side has none
 *   lines  for two small text files, the lines that differ: [{side: "a" or "b", number, text}]
 * Ownership: free *json with prov_free(). Errors: store errors. Threads: handle. */
PROV_API int prov_node_compare(char **json, prov_node *a, prov_node *b);

/** Visit the stored nodes that have this node's hash, oldest first, itself among them.
 * Ownership: nothing is retained. Errors: store errors. Threads: handle. */
PROV_API int prov_node_each_same_hash(prov_node *node, prov_node_fn *visit, void *context);

/** Compute a stored node's hash afresh and store it. *changed may be NULL.
 * Ownership: none. Errors: PROV_ESTATE (not stored), store errors. Threads: handle. */
PROV_API int prov_node_rehash(bool *changed, prov_node *node);

/** Rehash every node, which brings a store to the current hash scheme. *changed, which may be
 * NULL, counts the hashes that differed. Safe to interrupt and repeat.
 * Ownership: none. Errors: store errors. Threads: handle. */
PROV_API int prov_store_rehash(int64_t *changed, prov_store *store);

PROV_END_DECLS
#endif
