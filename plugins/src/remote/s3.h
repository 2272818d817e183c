/* A remote cache in a bucket of S3, or of a server that speaks its protocol. */
#ifndef PROV__REMOTE_S3_H
#define PROV__REMOTE_S3_H

#include <prov/plugin.h>

extern const prov_remote_type prov__s3;

#endif
