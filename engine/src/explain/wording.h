/* Differences between two calculations, in words. */
#ifndef PROV__EXPLAIN_WORDING_H
#define PROV__EXPLAIN_WORDING_H

#include <prov/json.h>
#include <prov/node.h>

#include "base/buffer.h"

/* Gives each of prov__nodes_compare()'s differences a `message`, and appends the first few of them
 * to `summary`. `node` is the later of the two calculations. */
int prov__differences_describe(prov__buffer *summary, json_t *differences, const prov_node *node);

#endif
