/* Taking a submission through its steps: upload, submit, wait, fetch.
 *
 * A runner may die at any point, and another must be able to carry on:
 * 1. The job's folder is recorded, and synced, before anything is submitted from it. A scheduler
 *    submits from a folder at most once, so that step can be repeated after any crash.
 * 2. From then on, a failure to reach the computer leaves the node unfinished. */
#ifndef PROV__CLUSTER_ADVANCE_H
#define PROV__CLUSTER_ADVANCE_H

#include "cluster/submission.h"

/* For a process kind's `poll`: takes whichever steps it can without waiting for the job, the last
 * of which fetches the results. A detached process fails with PROV_EPENDING once its job is
 * submitted. */
int prov__submission_advance(bool *fetched, prov__submission *submission);

#endif
