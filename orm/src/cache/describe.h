/* All that is known of one node, as JSON. That includes whether the cache may use it. */
#ifndef PROV__CACHE_DESCRIBE_H
#define PROV__CACHE_DESCRIBE_H

#include <prov/json.h>
#include <prov/node.h>

/* What prov_node_describe() gives, as a new object. */
int prov__node_description(json_t **out, prov_node *node);

#endif
