/* A command's standard input, which is always a file, so that it can be hashed. */
#ifndef PROV__COMMAND_INPUTS_STANDARD_INPUT_H
#define PROV__COMMAND_INPUTS_STANDARD_INPUT_H

#include "process/process.h"

/* If the command is to get our own standard input, and that is no file, reads it to its end. It does
 * so only once. */
int prov__inputs_read_pipe(prov_process *process);

/* If it has one, opens it, and adds it to the node's tree as PROV__STDIN_NAME, undigested. */
int prov__inputs_add_standard_input(prov_process *process);

#endif
