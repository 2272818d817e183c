/* The named values of a command: its variables, secrets, parameters and unkeyed values. */
#ifndef PROV__COMMAND_KEY_VALUES_H
#define PROV__COMMAND_KEY_VALUES_H

#include <prov/process.h>

/* Sets the attributes "env", "secrets" and "free_params", which are hashed, and "params" and
 * "unkeyed", which are not. */
int prov__key_add_values(prov_process *process);

#endif
