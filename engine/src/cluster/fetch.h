/* Naming a job's results, and bringing them back from the computer in one tar stream. */
#ifndef PROV__CLUSTER_FETCH_H
#define PROV__CLUSTER_FETCH_H

#include "cluster/submission.h"

typedef enum prov__fetch_mode {
    PROV__FETCH_IF_COMPLETE, /* only if all that the job's status file counts is visible */
    PROV__FETCH_AS_IS        /* whatever is there, which may be nothing */
} prov__fetch_mode;

/* Adds to the results the files that match the shell pattern, or with `literal` have that name. */
int prov__fetch_add(prov__submission *submission, const char *pattern, bool literal);

/* Appends shell text that, in the job's folder, sets "$@" to the results that exist. */
void prov__fetch_list_results(prov__buffer *script, const prov__submission *submission);

/* Brings the results into a new scratch folder, which becomes the submission's `fetched`. */
int prov__fetch_results(bool *fetched, prov__submission *submission, prov__fetch_mode mode);

#endif
