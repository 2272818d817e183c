/* The local transport, which runs shell lines on this machine. */
#ifndef PROV__CLUSTER_LOCAL_H
#define PROV__CLUSTER_LOCAL_H

#include <prov/plugin.h>

extern const prov_transport prov__local;

#endif
