/* The data types that hold a plain value: Int, Float, Str, Bool, Dict and List. */
#ifndef PROV__NODE_DATA_H
#define PROV__NODE_DATA_H

#include <prov/json.h>
#include <prov/node.h>

/* What a NULL attribute path means for this node. Borrowed. */
json_t *prov__data_value(const prov_node *node);

/* Reads `value` if it is how this node, a Float, holds a NaN or an infinity. */
bool prov__float_special(double *out, const prov_node *node, const json_t *value);

/* Makes a node of the type that fits `value`. Takes `value`, even on failure. */
int prov__data_from_value(prov_node **out, prov_store *store, json_t *value);

#endif
