/* Naming the results of jobs, and bringing them back from the computer in one tar stream. */
#ifndef PROV__CLUSTER_FETCH_H
#define PROV__CLUSTER_FETCH_H

#include "cluster/submission.h"

/* Adds to the results the files that match the shell pattern, or with `literal` have that name. */
int prov__fetch_add(prov__submission *submission, const char *pattern, bool literal);

/* Appends shell text that, in the job's folder, sets "$@" to the results that exist. */
void prov__fetch_list_results(prov__buffer *script, const prov__submission *submission);

/* Whether the results of both can come in one stream. */
bool prov__fetch_can_share(const prov__submission *a, const prov__submission *b);

/* Brings each job's results, as its `fetch_mode` says, into a new scratch folder. That becomes its
 * `fetched`, and its `status` and `took` are read from there. The list may be empty. */
int prov__fetch_results(const prov__submissions *jobs);

#endif
