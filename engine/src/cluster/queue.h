/* A computer's queue, as the runners of one user share it. However many of them wait, the scheduler
 * is asked once in each interval, and no more than `max_jobs` jobs are with it at a time. Users do
 * not ask for each other, as a scheduler may hide their jobs from each other. This module owns the
 * table `user_poll`. */
#ifndef PROV__CLUSTER_QUEUE_H
#define PROV__CLUSTER_QUEUE_H

#include "cluster/site.h"

/* The least time between two polls. */
int64_t prov__queue_interval(const prov_site *site);

/* Asks the scheduler about the user's jobs and records their states, unless the user has asked
 * within the computer's interval. A poll that fails changes no job's state. */
int prov__queue_poll(prov_site *site);

/* How many tasks the user's next bundle may have. */
int prov__queue_room(size_t *out, const prov_site *site);

#endif
