/* Setting one attribute of a command's node. Both functions take `value`, treat NULL as a failed
 * allocation, and leave out an empty object or list. */
#ifndef PROV__COMMAND_KEY_ATTRIBUTE_H
#define PROV__COMMAND_KEY_ATTRIBUTE_H

#include <prov/json.h>
#include <prov/node.h>

/* An attribute that is part of the key. */
int prov__key_put(prov_node *node, const char *attribute, json_t *value);

/* An attribute that is only recorded. */
int prov__key_put_unhashed(prov_node *node, const char *attribute, json_t *value);

#endif
