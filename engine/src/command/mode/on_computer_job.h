/* The job that runs a command on a computer. These are the steps of its kind of process that differ
 * from those of a command that runs here.
 *
 * A runner that resumes the job has no request. So the submission's record also holds:
 *   project  its path on this machine, when the job was submitted
 *   outputs  their names, each with its "/" if it had one
 *   absent   the names that arguments gave, and at which there was no file
 *   ok       the statuses that mean success */
#ifndef PROV__COMMAND_MODE_ON_COMPUTER_JOB_H
#define PROV__COMMAND_MODE_ON_COMPUTER_JOB_H

#include "process/process.h"

/* As prov__command_begin(), and then describes the job. */
int prov__on_computer_begin(prov_process *process);

/* Fills in a blank command from the record of its job. */
int prov__on_computer_resume(prov_process *process);

int prov__on_computer_poll(bool *done, prov_process *process);

/* Makes the outputs from the files that were fetched. */
int prov__on_computer_collect(prov__ending *ending, prov_process *process);

/* As prov__command_deliver(), and then removes what is no longer needed from the computer. */
int prov__on_computer_deliver(prov_process *process, int rc);

#endif
