/* Making the nodes that a manifest describes, and adding them to the graph. */
#ifndef PROV__SHARE_MANIFEST_NODES_H
#define PROV__SHARE_MANIFEST_NODES_H

#include "share/manifest.h"
#include "share/remote.h"

/* Makes the nodes of an open manifest, unstored, as its `source`. PROV_ECORRUPT unless they are a
 * finished result that really has this hash. */
int prov__manifest_build(prov__manifest *manifest, prov_store *store, const prov__digest *hash);

/* Stores the nodes that were built, and records that the remote has them. If the store has that
 * execution already, they stay unstored, and the id of the calculation stays 0. */
int prov__manifest_store(prov__manifest *manifest, const prov__remote *remote);

#endif
