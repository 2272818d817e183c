/* Sending the files of jobs to their computer.
 *
 * The small inputs of all the jobs go in one tar stream, with their scripts. A large input is sent
 * once for each computer, and kept in the work folder under its digest; each job copies it from
 * there. So is one of middling size that several of the jobs take. */
#ifndef PROV__CLUSTER_UPLOAD_H
#define PROV__CLUSTER_UPLOAD_H

#include "cluster/submission.h"

/* Makes the folder of each job, with all that it needs to run. They are on one computer, and there
 * is at least one. A job whose own files cannot be sent gets a `failure`, and the others go on. */
int prov__upload_jobs(const prov__submissions *jobs);

#endif
