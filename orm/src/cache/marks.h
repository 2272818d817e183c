/* The marks that invalidation leaves: rows of the table `invalidation`. A mark names a UUID, and
 * bans either that node alone or its whole execution. So one row reaches every clone: past, future
 * and imported. A mark is never deleted, only lifted. */
#ifndef PROV__CACHE_MARKS_H
#define PROV__CACHE_MARKS_H

#include "node/node.h"

/* Who makes or lifts a mark, and when. */
typedef struct prov__mark_origin {
    const char *author;
    int64_t time;
} prov__mark_origin;

/* Whether a mark that is not lifted reaches the node with this id. */
int prov__marks_reach(bool *out, prov_store *store, int64_t id);

/* ---- Inside a write transaction. With `whole`, these act on the node's execution. ---- */

/* Adds a mark, unless one is in force already and `reason` is empty or the same as that one's. */
int prov__mark_add(const prov_node *node, bool whole, const char *reason,
                   const prov__mark_origin *origin);

/* Lifts the marks on this node alone, and with `whole` those on its execution too. */
int prov__marks_lift(const prov_node *node, bool whole, const prov__mark_origin *origin);

/* ---- Marks that travel, in archives and to remotes ----
 * Such a mark is a JSON object with the table's columns. Importing needs a write transaction. */

/* Appends the marks that reach a node, lifted or not, to an array. */
int prov__marks_export(json_t *marks, const prov_node *node);

/* Adds a mark. One that is known here already is left as it is. */
int prov__mark_import(prov_store *store, const json_t *mark);

/* `mark` is on a whole execution, and was lifted elsewhere. Lifts it here too. */
int prov__mark_import_lifting(prov_store *store, const json_t *mark);

/* Marks a node that AiiDA has flagged as invalid, in the name of the user with this id. */
int prov__mark_import_from_aiida(const prov_node *node, int64_t time, int64_t user_id);

#endif
