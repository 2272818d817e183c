/* Sending a job's files to its computer.
 *
 * The small inputs go together in one tar stream, with the script. A large input is sent once for
 * each computer, and kept in the work folder under its digest; each job copies it from there. */
#ifndef PROV__CLUSTER_UPLOAD_H
#define PROV__CLUSTER_UPLOAD_H

#include "cluster/submission.h"

/* Makes the submission's folder on the computer, with all that the job needs to run. */
int prov__upload_job(prov__submission *submission);

#endif
