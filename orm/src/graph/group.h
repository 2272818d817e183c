/* Named groups of nodes. This module owns the tables `node_group` and `member`. */
#ifndef PROV__GRAPH_GROUP_H
#define PROV__GRAPH_GROUP_H

#include <prov/store.h>

#include "db/db.h"

/* The id of the group with this name. Fails, with a suggestion, if there is none. */
int prov__group_find(int64_t *id, prov_store *store, const char *name);

/* ---- Rows from another database ----
 * These need a write transaction, and leave alone what the store has already. From number `first`
 * on, the columns of `row` are as listed. */

/* The UUID, the name, the type, the time, the user's id, the description, and a JSON object. */
int prov__group_import(prov_store *store, const prov__rows *row, int first);

/* The ids of the node and of the group. */
int prov__member_import(prov_store *store, const prov__rows *row, int first);

#endif
