/* Reading what squeue and sacct say of jobs: lines of ID|NAME|STATE, perhaps with |REASON. */
#ifndef PROV__CLUSTER_SLURM_LISTING_H
#define PROV__CLUSTER_SLURM_LISTING_H

#include <prov/json.h>
#include <prov/plugin.h>

/* It starts zeroed. */
typedef struct prov__slurm_listing {
    json_t *jobs;   /* from ID|NAME to the rest of the first line about that job */
    json_t *ranges; /* likewise, where the id names several tasks, as "12_[0-3,7]" does */
} prov__slurm_listing;

/* Adds the lines of `text`, which it cuts up. Those after the line "accounts" count only if they
 * tell of an ending: the accounts may say for ever that a job is running. */
int prov__slurm_listing_add(prov__slurm_listing *listing, char *text);

/* The state is PROV_JOB_UNLISTED if no line is about the job. The name that follows from its folder
 * must match too, as Slurm reuses ids. */
prov_job_report prov__slurm_listing_find(const prov__slurm_listing *listing, const char *id,
                                         const char *folder);

void prov__slurm_listing_clear(prov__slurm_listing *listing);

#endif
