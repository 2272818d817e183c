/* A job that was submitted before its store was moved or copied. */
#ifndef PROV__CLUSTER_MOVED_STORE_H
#define PROV__CLUSTER_MOVED_STORE_H

#include "cluster/submission.h"

/* Compares the store's place with that in the record of a loaded job, and sets the submission's
 * `former_store` and `is_borrowed`. A job's folder that lay in the store is found where it is. */
int prov__submission_follow_store(prov__submission *submission, const json_t *recorded);

#endif
