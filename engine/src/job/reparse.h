/* Parsing an earlier run's files again, when only the parser's version has changed.
 *
 * This module owns the table `job_run`, which leads from a job's `run_hash` to the latest job that
 * really ran its code and succeeded. */
#ifndef PROV__JOB_REPARSE_H
#define PROV__JOB_REPARSE_H

#include <prov/process.h>

/* After a miss: if an earlier run's files will do, sets the job's `earlier` and links them in as an
 * input. */
int prov__reparse_find_earlier(prov_process *process);

/* Gives a job that has an `earlier` copies of that one's built-in outputs. */
int prov__reparse_take_outputs(prov_process *process);

/* Inside the transaction that stores a job's outputs: records its run, if that is reusable. */
int prov__reparse_record_run(prov_process *process);

/* Inside the transaction that clears a job from the cache: forgets its run. Otherwise the next call
 * would parse the old files again, and not run the code. */
int prov__reparse_forget_run(const prov_node *job);

#endif
