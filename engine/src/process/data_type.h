/* Letting the plugin of a data type say how its nodes are hashed. */
#ifndef PROV__PROCESS_DATA_TYPE_H
#define PROV__PROCESS_DATA_TYPE_H

#include <prov/node.h>

/* Adjusts the recipe of an unstored data node. A type with no plugin is left as it is. */
int prov__data_type_apply(prov_node *node);

#endif
