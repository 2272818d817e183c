/* A bundle is what one call hands to a scheduler. It has one or more tasks, and with more it is an
 * array. A task runs one job, or is a pack, which runs many in one allocation.
 *
 * A bundle of one job has that job's folder and script. Any other has a folder of its own, whose
 * script is engine/assets/bundle.bash. */
#ifndef PROV__CLUSTER_BUNDLE_H
#define PROV__CLUSTER_BUNDLE_H

#include "cluster/dispatch_table.h"
#include "cluster/site.h"

typedef struct prov__bundle_shape {
    size_t jobs;
    size_t tasks;
    size_t jobs_per_task; /* the last may have fewer */
    size_t lanes;
} prov__bundle_shape;

/* The next bundle to make of `count` jobs with these options, which has at most `tasks_max` tasks.
 * Neither number may be 0. */
prov__bundle_shape prov__bundle_plan(size_t count, const json_t *options, size_t tasks_max);

/* The options of one task, as text for the scheduler, from those of one of its jobs. */
int prov__bundle_options(char **out, const json_t *options, const prov__seat *seat);

/* Makes the folder of a bundle of several jobs, unless it is there. */
int prov__bundle_upload(prov_site *site, const prov__seat *seat);

/* Removes that folder if it can, once no job is in the bundle. */
void prov__bundle_remove_if_unused(prov_site *site, const char *bundle);

#endif
