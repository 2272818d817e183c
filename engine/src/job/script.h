/* From a plugin's description of a run to the job's script and the files that are to be sent. */
#ifndef PROV__JOB_SCRIPT_H
#define PROV__JOB_SCRIPT_H

#include <prov/process.h>

/* Calls the plugin's `prepare`, adds the script to the node's files, and completes the submission.
 * Does nothing a second time. */
int prov__job_describe(prov_process *process);

#endif
