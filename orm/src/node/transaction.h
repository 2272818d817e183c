/* Transactions that nodes take part in, and the user's batches, which are such transactions.
 *
 * A node that is stored stays unconfirmed until the outermost transaction commits. If a transaction
 * is rolled back instead, the nodes that it stored become unstored again. */
#ifndef PROV__NODE_TRANSACTION_H
#define PROV__NODE_TRANSACTION_H

#include <prov/store.h>

#include "db/db.h"

/* Begins a transaction, which may lie inside another. */
int prov__txn_begin(prov_store *store, prov__access access);

/* Commits, or rolls back if `rc` is a failure. Returns `rc`, or the commit's failure. */
int prov__txn_end(prov_store *store, int rc);

#endif
