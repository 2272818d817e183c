/* Remembering which of the files that its arguments name a command overwrites. observed/overwritten.h
 * says why. */
#ifndef PROV__COMMAND_INPUTS_OVERWRITTEN_NAMES_H
#define PROV__COMMAND_INPUTS_OVERWRITTEN_NAMES_H

#include "process/process.h"

/* Whether a run with this command's arguments is known to have overwritten the file. */
int prov__overwritten_is_known(bool *out, prov_process *process, const char *name);

/* Inside a write transaction. */
int prov__overwritten_remember(prov_process *process, const char *name);

#endif
