/* Between a command's results, which are one tree of files under their names, and its output
 * nodes, of which there is one for each output. */
#ifndef PROV__COMMAND_OUTPUTS_RESULTS_H
#define PROV__COMMAND_OUTPUTS_RESULTS_H

#include "command/types.h"

/* Makes a node of each output that the results have, and adds it to `ports`. */
int prov__outputs_make_nodes(prov__ports *ports, prov_process *process);

/* The reverse, for a source: adds all the files that it left, and settles the tree. */
int prov__outputs_of(prov__tree *out, const prov__source *source);

/* The node that the command has for one of its outputs, or NULL. */
const prov_node *prov__output_node(const prov_process *process, const prov__output *output);

/* Whether it is a folder that a trace saw being made. Its files are outputs of their own. */
bool prov__output_is_bare_folder(const prov__command *command, const prov__output *output);

#endif
