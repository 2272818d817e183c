/* Bringing back the results of jobs that have ended. */
#ifndef PROV__CLUSTER_COLLECT_H
#define PROV__CLUSTER_COLLECT_H

#include "cluster/submission.h"

/* For an enlisted submission that has a job. If the polls say that this has ended, it is fetched
 * along with others that have. Each then has its `fetched`, unless its results are not visible yet,
 * or it has a `failure`, or its pack ended before it did and it must be submitted again. */
int prov__collect(prov__submission *submission);

#endif
