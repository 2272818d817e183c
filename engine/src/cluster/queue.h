/* A computer's queue, as all users of the store share it. However many runners wait, the scheduler
 * is asked once in each interval, and no more than `max_jobs` jobs are with it at a time. This
 * module owns the table `last_poll`. */
#ifndef PROV__CLUSTER_QUEUE_H
#define PROV__CLUSTER_QUEUE_H

#include "cluster/site.h"

/* Asks the scheduler about all of the computer's jobs and records their states, unless anyone has
 * asked within the computer's interval. A poll that fails changes no job's state. */
int prov__queue_poll(prov_site *site);

/* If the computer has room for another job, records that the node is to run one in `folder`. */
int prov__queue_admit(bool *admitted, prov_site *site, const prov_node *node, const char *folder);

#endif
