/* Loading the nodes that a command line names. */
#ifndef CLI_NODES_H
#define CLI_NODES_H

#include "command.h"

/* Load what a word of the command line names: a node, or else the data that holds the contents of
 * a file or folder. A word that has the form of an id or UUID is never taken for a file. */
int cli_load_node(prov_node **out, prov_store *store, const char *word);

/* Likewise, but visit the node. A file may stand for several, as when runs printed parts of it. */
int cli_each_named(prov_store *store, const char *word, prov_node_fn *visit, void *context);

/* Like cli_load_node(), but a file stands for the calculation that made it, if one did. */
int cli_load_process(prov_node **out, prov_store *store, const char *word);

/* Whether cli_load_node() took this word, which it accepted, for a file. */
bool cli_names_file(prov_store *store, const char *word);

/* Does a command's work on one node, and returns the command's result. */
typedef int cli_node_command_fn(cli_call *call, prov_node *node);

/* Load the node that the first argument names, and return the result of `use` for it. */
int cli_with_node(cli_call *call, cli_node_command_fn *use);

/* Likewise with cli_load_process(). */
int cli_with_process(cli_call *call, cli_node_command_fn *use);

/* Load an output by its label, or by the path that a command declared it with. */
int cli_load_output(prov_node **out, prov_node *process, const char *name);

/* Whether a calculation was served only because someone accepted an edit. */
bool cli_rests_on_acceptance(prov_node *node);

#endif
