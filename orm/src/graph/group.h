/* Named groups of nodes. */
#ifndef PROV__GRAPH_GROUP_H
#define PROV__GRAPH_GROUP_H

#include <prov/store.h>

/* The id of the group with this name. Fails, with a suggestion, if there is none. */
int prov__group_find(int64_t *id, prov_store *store, const char *name);

#endif
