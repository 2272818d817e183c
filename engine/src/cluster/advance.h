/* Taking a submission through its steps: upload, submit, wait, fetch.
 *
 * Each step is taken for many submissions at once. The first call for a submission only enlists it
 * with its store handle. Its runner then starts whatever else is ready, and whichever submission is
 * advanced next takes those others along. dispatch.h and collect.h have the two halves. */
#ifndef PROV__CLUSTER_ADVANCE_H
#define PROV__CLUSTER_ADVANCE_H

#include "cluster/submission.h"

/* For a process kind's `poll`: takes whichever steps it can without waiting for the job, the last
 * of which fetches the results. A detached process fails with PROV_EPENDING once its job is
 * submitted. */
int prov__submission_advance(bool *fetched, prov__submission *submission);

/* For a process kind's `after_commit`: removes from the computer what is no longer needed. Accepts
 * NULL. The result is safe by now, so a failure is not reported, and the error message is kept. */
void prov__submission_end(prov__submission *submission);

#endif
