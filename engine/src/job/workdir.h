/* The folders that jobs ran in, which "data.remote" nodes stand for: checking and removing them.
 *
 * Whether a folder is there is always asked of its computer, and never recorded, so that every
 * clone of its node gets the same answer. */
#ifndef PROV__JOB_WORKDIR_H
#define PROV__JOB_WORKDIR_H

#include <prov/node.h>

/* Whether the folder that a job made still has its files. */
int prov__workdir_exists(bool *out, prov_node *remote);

/* Checks the folder that is the input `label` of a new job. If it is gone, gives the job that made
 * it, which must run again; otherwise NULL. Fails if it is gone and no job made it. */
int prov__workdir_check_input(prov_node **job_to_repeat, prov_node *remote, const char *label);

#endif
