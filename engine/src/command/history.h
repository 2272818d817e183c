/* Joining separate runs into one graph. An input that an earlier run left, or printed, is linked
 * from that run's output. Any other gets a node that all its users share. These functions belong
 * inside a write transaction. */
#ifndef PROV__COMMAND_HISTORY_H
#define PROV__COMMAND_HISTORY_H

#include "process/process.h"

/* Links a stored command from the nodes that hold these files, with labels that begin `prefix`. */
int prov__history_link(prov_process *process, const prov__tree *files, const char *prefix);

/* Likewise without a process. `stdin_name` is the file that its standard input came from, or NULL. */
int prov__history_link_node(const prov_node *command, const char *project, const char *stdin_name,
                            const prov__tree *files, const char *prefix);

/* Notes where its stored outputs were left. */
int prov__history_note_outputs(prov_process *process);

#endif
