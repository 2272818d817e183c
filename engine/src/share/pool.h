/* The connections that a store handle keeps open for its look-ups. */
#ifndef PROV__SHARE_POOL_H
#define PROV__SHARE_POOL_H

#include "share/remote.h"

/* The connection to a remote, which is opened if need be. NULL if the remote is given up, or fails
 * now. It is valid until the next call. */
prov__remote *prov__pool_connect(prov_store *store, int64_t id);

/* Tells the user of the failure `rc`, once, and leaves the remote alone for a while. If it was
 * silent, so do all other users of the store, as it would keep each of them waiting. */
void prov__pool_give_up(prov__remote *remote, int rc);

/* Closes all the connections. */
void prov__pool_close(prov_store *store);

#endif
