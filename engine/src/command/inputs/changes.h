/* Whether what a command's key rests on is still as it was when the key was made. */
#ifndef PROV__COMMAND_INPUTS_CHANGES_H
#define PROV__COMMAND_INPUTS_CHANGES_H

#include "process/process.h"

/* The words for a file that an argument named, and that only appeared during the run. A hit would
 * not bring it back. */
#define PROV__UNDECLARED_OUTPUT "the command made '%s', which is not declared; add it with -o"

/* Gives the first change in words, or NULL if there is none. */
int prov__inputs_find_changed(char **out, prov_process *process);

#endif
