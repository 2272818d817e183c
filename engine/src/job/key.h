/* What a job's hash holds beside its inputs and options: the identity of its program, and the
 * versions of its plugin and its parser. */
#ifndef PROV__JOB_KEY_H
#define PROV__JOB_KEY_H

#include <prov/process.h>

/* Adds all of that to the node of a job that has its inputs and its submission. */
int prov__job_complete_key(prov_process *process);

/* Sets the job's `run_hash`. Leaves the node with the versions of the loaded plugins. */
int prov__job_hash_run(prov_process *process);

/* After a miss. A program that was identified on this machine is probed too if the job may run on
 * another, so that the job has an answer to compare its own with. */
int prov__job_prepare_confirmation(prov_process *process);

#endif
