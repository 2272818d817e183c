/* Nodes as the JSON objects that --json prints. */
#ifndef CLI_NODE_JSON_H
#define CLI_NODE_JSON_H

#include <prov/json.h>
#include <prov/prov.h>

/* What prov_node_describe() gives, parsed. *out is NULL after a failure. */
int cli_node_json(json_t **out, prov_node *node);

/* Add "incoming" or "outgoing" to such a description: an array of {type, label, id, uuid}. */
int cli_json_add_links(json_t *described, prov_node *node, prov_direction direction);

#endif
