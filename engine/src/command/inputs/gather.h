/* Gathering the files that a command is given, into its node's tree. */
#ifndef PROV__COMMAND_INPUTS_GATHER_H
#define PROV__COMMAND_INPUTS_GATHER_H

#include "process/process.h"

/* Adds and digests what its patterns select, what its arguments name, and its standard input. */
int prov__inputs_gather(prov_process *process);

/* Adds to `tree`, undigested, what its patterns select at this moment. */
int prov__inputs_expand(prov__tree *tree, const prov_process *process);

#endif
