/* The bash script that a scheduler runs for a job, and prov's own files in a job's folder. */
#ifndef PROV__CLUSTER_SCRIPT_H
#define PROV__CLUSTER_SCRIPT_H

#include "base/buffer.h"
#include "cluster/site.h"

#define PROV__JOB_SCRIPT "_prov_job.sh"

/* Defines the two functions that the script calls: prov_stage, which puts the inputs in place, and
 * prov_summary, which prints how many result files there are and their total size. */
#define PROV__JOB_STEPS "_prov_steps.sh"

/* The job's last act: a line with its exit status and its seconds, then one from prov_summary. */
#define PROV__JOB_STATUS "_prov_status"

/* A folder of the small inputs. Each attempt copies them out, so that each starts clean. */
#define PROV__JOB_INPUTS "_prov_in"

/* If this exists, the job ends before it starts its program. */
#define PROV__JOB_KILLED "_prov_killed"

/* Appends the prelude: the shell text that sets the variables, runs what is to be prepended, and
 * loads the modules. It prints nothing on the standard output. */
void prov__script_prelude(prov__buffer *script, const prov_site *site, const prov_node *node);

/* Appends the whole script. `line` is the shell text that runs the program. */
int prov__script_write(prov__buffer *script, const prov_site *site, const prov_node *node,
                       const char *line);

#endif
