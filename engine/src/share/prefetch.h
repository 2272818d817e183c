/* Asking the remotes about many hashes at once, so that the look-ups of a pipeline do not each wait
 * for the network. */
#ifndef PROV__SHARE_PREFETCH_H
#define PROV__SHARE_PREFETCH_H

#include <prov/store.h>

#include "digest/digest.h"

/* Leaves the answers where the look-ups that follow find them. A remote that fails is given up. */
void prov__remotes_prefetch(prov_store *store, const prov__digest *hashes, size_t count);

#endif
