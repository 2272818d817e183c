/* Which results may be shared, and sending one of them to a remote. */
#ifndef PROV__SHARE_SEND_H
#define PROV__SHARE_SEND_H

#include <prov/node.h>

#include "share/remote.h"

/* Inside a write transaction: queues a result for the remotes that take uploads, if it may be
 * shared. */
int prov__result_enqueue(prov_node *node);

/* Whether the remote has a manifest of this execution, from a trusted signer. */
int prov__result_is_there(bool *out, prov__remote *remote, prov_node *node);

/* Sends what the remote lacks of a result. *sent is false if the result may not be shared, or is
 * not valid. PROV_ENOTFOUND if its contents are gone; PROV_ELIMIT if there is no room for it. */
int prov__result_send(bool *sent, prov__remote *remote, prov_node *node);

#endif
