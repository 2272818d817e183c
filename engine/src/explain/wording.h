/* Differences between two calculations, in words. */
#ifndef PROV__EXPLAIN_WORDING_H
#define PROV__EXPLAIN_WORDING_H

#include "node/node.h"

/* Gives each of prov__nodes_compare()'s differences a `message`, and appends the first few of them
 * to `summary`. */
int prov__differences_word(prov__buffer *summary, json_t *differences, prov_node *node);

#endif
