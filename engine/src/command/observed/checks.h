/* What each hit of a command checks beyond its hash, in a form for people. */
#ifndef PROV__COMMAND_OBSERVED_CHECKS_H
#define PROV__COMMAND_OBSERVED_CHECKS_H

#include <prov/json.h>
#include <prov/node.h>

/* Gives the member `checked` of prov_node_inspect_hash(), or NULL for a node with no record. */
int prov__checks_describe(json_t **out, prov_node *node);

#endif
