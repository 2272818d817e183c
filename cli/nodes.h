/* Loading the nodes that a command line names. */
#ifndef CLI_NODES_H
#define CLI_NODES_H

#include "command.h"

/* Does a command's work on one node, and returns the command's result. */
typedef int cli_node_command_fn(cli_call *call, prov_node *node);

/* Load the node that the first argument names, and return the result of `use` for it. */
int cli_with_node(cli_call *call, cli_node_command_fn *use);

/* Load an output by its label, or by the path that a command declared it with. */
int cli_load_output(prov_node **out, prov_node *process, const char *name);

#endif
