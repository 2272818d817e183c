/* Withdrawals: the invalidations of an execution, as a remote publishes them.
 *
 * Each holds one mark, in the form that a node's record gives it (cache/record.h). A mark is known
 * by its time. Objects do not change, so a mark is lifted by a second withdrawal with that time. */
#ifndef PROV__SHARE_WITHDRAWAL_H
#define PROV__SHARE_WITHDRAWAL_H

#include <prov/json.h>

#include "share/remote.h"

/* The marks that trusted signers have published for an execution. Release even after a failure. */
int prov__withdrawals_read(json_t **out, prov__remote *remote, const char *uuid);

/* The first mark that is not lifted, or NULL. */
const json_t *prov__withdrawal_standing(const json_t *marks);

/* Adds the marks to the store's own invalidations. */
int prov__withdrawals_apply(prov_store *store, const json_t *marks);

/* Publishes the invalidations of a node's execution, and their liftings, that the remote lacks. */
int prov__withdrawals_send(prov__remote *remote, prov_node *node);

#endif
