/* A command's attributes, which are all of its key but the input files.
 *
 * They are set in two steps: the programs (key_programs.h), and once the inputs are known, the
 * rest. */
#ifndef PROV__COMMAND_KEY_KEY_H
#define PROV__COMMAND_KEY_KEY_H

#include <prov/process.h>

/* Sets the arguments, where it runs, the named values, and the output of the runtime lines. */
int prov__key_add_rest(prov_process *process);

#endif
