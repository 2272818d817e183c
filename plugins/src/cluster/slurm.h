/* The Slurm scheduler. Its other half, which runs on the login node, is assets/slurm.sh. */
#ifndef PROV__CLUSTER_SLURM_H
#define PROV__CLUSTER_SLURM_H

#include <prov/plugin.h>

extern const prov_scheduler prov__slurm;

#endif
