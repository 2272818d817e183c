/* The bash script that a scheduler runs for a job, and prov's own files in a job's folder. */
#ifndef PROV__CLUSTER_SCRIPT_H
#define PROV__CLUSTER_SCRIPT_H

#include "base/buffer.h"
#include "cluster/site.h"

#define PROV__JOB_SCRIPT "_prov_job.sh"

/* Defines the functions that the script calls: prov_stage, which puts the inputs in place;
 * prov_confirm, which identifies the programs again; and prov_summary, which prints how many result
 * files there are and their total size. */
#define PROV__JOB_STEPS "_prov_steps.sh"

/* The job's last act: a line with its exit status and its seconds, then one from prov_summary. */
#define PROV__JOB_STATUS "_prov_status"

/* A folder of the small inputs. Each attempt copies them out, so that each starts clean. */
#define PROV__JOB_INPUTS "_prov_in"

/* If this exists, the job ends before it starts its program. */
#define PROV__JOB_KILLED "_prov_killed"

/* Is not empty while a job of an array or a pack may be running. */
#define PROV__JOB_ACTIVE "_prov_active"

/* What the probe said in the job, if that is not what it said for the hash. */
#define PROV__JOB_FOUND "_prov_found"

/* For a command: the folder that stands for the project, and a file that is older than all that the
 * command writes. */
#define PROV__JOB_PROJECT "project"
#define PROV__JOB_BEGAN   "_prov_began"

/* Appends the prelude: the shell text that sets the variables, runs what is to be prepended, and
 * loads the modules. The variables and threads that are hashed hold after it, whatever those do. It
 * prints nothing on the standard output. */
void prov__script_prelude(prov__buffer *script, const prov_site *site, const prov_node *node);

/* Appends the whole script. `line` is the shell text that runs the program. */
int prov__script_write(prov__buffer *script, const prov_site *site, const prov_node *node,
                       const char *line);

#endif
