/* From the files that a job brought back to its outputs and its ending. */
#ifndef PROV__JOB_OUTPUTS_H
#define PROV__JOB_OUTPUTS_H

#include "process/process.h"

/* A job's `execute`: sets the built-in outputs, has the parser set the others, and checks them. */
int prov__job_make_outputs(prov__ending *ending, prov_process *process);

#endif
