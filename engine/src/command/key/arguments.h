/* The arguments in a command's key, written so that a copy of the project has the same ones. */
#ifndef PROV__COMMAND_KEY_ARGUMENTS_H
#define PROV__COMMAND_KEY_ARGUMENTS_H

#include <prov/process.h>

/* Sets the attributes "arguments" and "placeholders". The input files must be known already. */
int prov__key_add_arguments(prov_process *process);

#endif
