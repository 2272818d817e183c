/* Runtime lines, such as `python3 --version`: shell commands whose output is part of a key. */
#ifndef PROV__COMMAND_KEY_RUNTIME_H
#define PROV__COMMAND_KEY_RUNTIME_H

#include <prov/process.h>

/* Runs a command's runtime lines where the command will run, and sets the attribute "runtime" to an
 * object from each line to its output. Fails with PROV_EFAILED if a line does. */
int prov__key_add_runtime(prov_process *process);

#endif
