/* The record of what was removed from the graph on purpose. A backup may be renewed from a store
 * that lacks these things, and from no store that lacks others.
 *
 * Call these inside the write transaction, before the rows go. */
#ifndef PROV__GRAPH_REMOVAL_H
#define PROV__GRAPH_REMOVAL_H

#include "node/handle.h"

/* A node, with its comments and its places in groups. */
int prov__removal_note_node(prov_store *store, int64_t node);
/* A whole group. */
int prov__removal_note_group(prov_store *store, int64_t group);
/* A node's place in a group, if it has one. */
int prov__removal_note_member(prov_store *store, int64_t group, int64_t node);

#endif
