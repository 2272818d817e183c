/* Making the data node for an input from a JSON value, as the input's declared type asks. */
#ifndef PROV__JOB_JSON_INPUT_H
#define PROV__JOB_JSON_INPUT_H

#include <prov/json.h>
#include <prov/node.h>

/* `type` is that of the port, such as "data.file", or NULL for any. {"node": NODE} loads a stored
 * node. A string may be the path of a file or the name of a code. The node that results may be of
 * another type; prov__inputs_check() refuses that. */
int prov__input_from_json(prov_node **out, prov_store *store, const char *type, json_t *value);

#endif
