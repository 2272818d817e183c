/* Judging a job whose results are fetched. It succeeded only if its own status file says so and the
 * scheduler has no complaint. */
#ifndef PROV__CLUSTER_OUTCOME_H
#define PROV__CLUSTER_OUTCOME_H

#include "cluster/submission.h"

/* The exit statuses of a job that did not run to its end. */
enum {
    PROV__EXIT_JOB_LOST = 102,
    PROV__EXIT_OUT_OF_MEMORY = 110,
    PROV__EXIT_TIME_LIMIT = 120,
    PROV__EXIT_NODE_FAILURE = 140,
    PROV__EXIT_CANCELLED = 150
};

/* Sets the ending's duration, and its failure if the job did not run to its end. The status of its
 * program is left to the caller. Marks the node as not to be cached if there is any doubt about its
 * results. */
int prov__submission_judge(prov__ending *ending, prov__submission *submission);

#endif
