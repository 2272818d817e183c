/* Results that were deleted. Each leaves a record, so that it does not come back into use through a
 * clone, an import or a remote, and so that a result which it replaced does not either. */
#ifndef PROV__CACHE_DELETED_H
#define PROV__CACHE_DELETED_H

#include <prov/json.h>

#include "cache/verdict.h"
#include "node/node.h"

/* Records the execution of a calculation as deleted. Inside the write transaction, and before any
 * link goes. */
int prov__deleted_add(prov_store *store, int64_t id);
/* Lets a node's execution be served again. Inside a write transaction. */
int prov__deleted_forget(const prov_node *node);

/* Rejects the execution with this UUID if it was deleted. */
int prov__deleted_check(prov__verdict *verdict, prov_store *store, const prov__uuid *execution);
/* Rejects a source if a newer execution replaced it, and was then deleted. */
int prov__deleted_check_replaced(prov__verdict *verdict, const prov_node *source);
/* Gives the reason for a miss, if a result with the hash of `node` was deleted. */
int prov__deleted_explain_miss(prov__verdict *verdict, const prov_node *node);

#endif
