/* Making new nodes: empty ones, and copies of data. */
#ifndef PROV__NODE_CREATE_H
#define PROV__NODE_CREATE_H

#include <prov/node.h>

/* Makes an unstored node, without checking the names. `process_type` is NULL for data. */
int prov__node_new(prov_node **out, prov_store *store, prov_kind kind, const char *type,
                   const char *process_type);

/* Fails unless `name` is fit to name a type or its like. `what` completes "cannot name ...". */
int prov__type_name_check(const char *name, const char *what);

#endif
