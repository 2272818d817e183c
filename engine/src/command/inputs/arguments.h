/* The arguments of a command that name files, either whole or after an "=". */
#ifndef PROV__COMMAND_INPUTS_ARGUMENTS_H
#define PROV__COMMAND_INPUTS_ARGUMENTS_H

#include "process/process.h"

/* Adds those files to the node's tree, undigested. Rules the result out of the cache if an argument
 * names something that cannot be hashed. */
int prov__inputs_add_arguments(prov_process *process);

#endif
