/* Deciding whether a stored job may be served in place of a new one with the same hash. */
#ifndef PROV__JOB_SOURCE_H
#define PROV__JOB_SOURCE_H

#include "cache/source.h"

/* A job's `accept_source`. The context is the new job's process. */
int prov__job_accept_source(prov__verdict *verdict, prov__source *source, void *context);

/* The part of that which needs no new job, for the store's hooks. */
int prov__job_judge(prov__verdict *verdict, prov_node *source);

#endif
