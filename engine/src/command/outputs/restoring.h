/* Putting stored results in the outputs' places: on a hit, and after a run that wrote elsewhere. */
#ifndef PROV__COMMAND_OUTPUTS_RESTORING_H
#define PROV__COMMAND_OUTPUTS_RESTORING_H

#include "process/process.h"

/* Makes the command's results those of a source's files that were asked for. */
int prov__outputs_pick(prov__verdict *verdict, const prov__source *source, prov_process *process);
/* Plans to put the results in their places. */
int prov__outputs_plan(prov_process *process);
/* Replaces the source's outputs by those that were asked for, and stages their files. */
int prov__outputs_select(prov__verdict *verdict, prov__source *source, prov_process *process);
/* Sets aside what is in the way of the staged plan, and carries it out. */
int prov__outputs_restore(prov_process *process);
/* Likewise after a hit has been stored, which also records where its files were left. */
int prov__outputs_restore_hit(prov_process *process);

#endif
