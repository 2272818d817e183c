/* A node's record: what prov knows of it and AiiDA has no place for. It travels with the node to
 * archives and remotes, as a JSON object. Only `type` is always there.
 *
 *     type, recipe, rank, duration, miss, cached_from   the columns with those names
 *     marks                                             the invalidations that reach the node
 *     products                                          the paths at which it was an output */
#ifndef PROV__CACHE_RECORD_H
#define PROV__CACHE_RECORD_H

#include <prov/json.h>
#include <prov/node.h>

/* The record of a stored node, as a new object. */
int prov__record_of(json_t **out, prov_node *node);

/* Gives an unstored node the columns that a record has. PROV_ECORRUPT if it is malformed. */
int prov__record_read(prov_node *node, const json_t *record);

/* Inside a write transaction: adds the marks, and if `id` is not 0 the products of that node. */
int prov__record_store(prov_store *store, int64_t id, const json_t *record);

#endif
