/* What makes the hashes of two nodes differ. A difference is an object with the `path` to a hashed
 * value, and that value in `a` and in `b`. A side that lacks the value is left out. */
#ifndef PROV__CACHE_COMPARE_H
#define PROV__CACHE_COMPARE_H

#include <prov/json.h>
#include <prov/node.h>

/* As prov_node_compare(). With `lines`, shows what differs inside small text files. */
int prov__nodes_compare(json_t **out, prov_node *a, prov_node *b, bool lines);

/* Adds `lines` to a difference whose `a` and `b` are repository entries, if both are small text. */
int prov__difference_add_lines(json_t *difference, prov_store *store);

#endif
