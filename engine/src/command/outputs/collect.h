/* Collecting the files that a real run has left at its outputs. */
#ifndef PROV__COMMAND_OUTPUTS_COLLECT_H
#define PROV__COMMAND_OUTPUTS_COLLECT_H

#include "command/outputs/output.h"
#include "process/process.h"

/* Makes them the results, keeps their contents, and makes the nodes. *missing is the first output
 * that was not made, or NULL. Needs the contents lock. */
int prov__outputs_collect(const prov__output **missing, prov_process *process);

#endif
