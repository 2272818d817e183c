/* The direct scheduler, which starts each job at once, in the background, with no queue. */
#ifndef PROV__CLUSTER_DIRECT_H
#define PROV__CLUSTER_DIRECT_H

#include <prov/plugin.h>

extern const prov_scheduler prov__direct;

#endif
