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

#endif
