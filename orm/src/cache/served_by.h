/* Which node served a hit. A hit's source is the calculation that really ran, but one of its clones
 * serves in its place if that node alone is invalidated, or if the store does not hold it. */
#ifndef PROV__CACHE_SERVED_BY_H
#define PROV__CACHE_SERVED_BY_H

#include <prov/json.h>

#include "node/node.h"

/* Records that a hit, just stored, was served by `source`. Inside the write transaction. */
int prov__served_by_record(const prov_node *hit, const prov_node *source);

/* These complete the explanation of a hit, as prov_node_why() gives it. If a clone served, they
 * name it in the message. Its id, or null, becomes the source's "served_by". The first is for a
 * stored hit, and the second for one that `source` would serve. */
int prov__served_by_explain(json_t *answer, const prov_node *hit);
int prov__served_by_preview(json_t *answer, const prov_node *source);

#endif
