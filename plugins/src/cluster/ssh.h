/* The SSH transport: the system's OpenSSH client, with the user's own configuration. */
#ifndef PROV__CLUSTER_SSH_H
#define PROV__CLUSTER_SSH_H

#include <prov/plugin.h>

extern const prov_transport prov__ssh;

#endif
