/* Running one step and reporting it. If it must really run and takes temporary files that were
 * deleted, the steps that made those run again first. Call these with no lock held. */
#ifndef PROV__PIPELINE_RUN_RUN_STEP_H
#define PROV__PIPELINE_RUN_RUN_STEP_H

#include "pipeline/run/scheduler.h"

/* A step that a thread has taken. */
typedef struct prov__step_run {
    prov__scheduler *scheduler;
    size_t index;
    prov_store *store;     /* the thread's handle */
    prov_process *process; /* NULL before the step begins, and after it ends */
    bool is_remake;        /* it runs only for its temporary files, and under remake_lock */
} prov__step_run;

/* Returns the state that the step ended in, or PROV_STEP_RUNNING for a job that goes on. It is
 * PROV__STEP_UNDECIDED if the step's sweep is halted. */
prov_step_state prov__step_run_begin(prov__step_run *run);

/* Takes such a job further, and returns likewise. With `detach`, the job is left to go on alone. */
prov_step_state prov__step_run_poll(prov__step_run *run, bool detach);

#endif
