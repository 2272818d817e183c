/* Remarks on a node: people's comments, and the log records that AiiDA's archives bring. This
 * module owns the table `remark`.
 *
 * Both functions below add a remark from another database, unless the node has it already. They
 * need a write transaction. From number `first` on, the columns of `row` are as listed. */
#ifndef PROV__NODE_REMARKS_H
#define PROV__NODE_REMARKS_H

#include <prov/store.h>

#include "db/db.h"

/* The node's id, the UUID, the times of creation and of change, the user's id, and the text. */
int prov__comment_import(prov_store *store, const prov__rows *row, int first);

/* The node's id, the UUID, the time, the text, the logger, the level, and a JSON object. */
int prov__log_record_import(prov_store *store, const prov__rows *row, int first);

#endif
