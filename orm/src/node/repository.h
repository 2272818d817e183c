/* The files that a node holds, and adding more to an unstored one. */
#ifndef PROV__NODE_REPOSITORY_H
#define PROV__NODE_REPOSITORY_H

#include <prov/node.h>

#include "tree/tree.h"

/* The node's tree, which is loaded when it is first asked for. The node owns it. */
int prov__node_tree(const prov__tree **out, prov_node *node);

/* Adds a file to a process whose files are not hashed, in memory only. It may be stored already. */
int prov__node_add_unhashed(prov_node *process, const char *name, const void *bytes, size_t size);

/* The file with this name. A NULL name stands for the node's only file. */
int prov__node_find_file(const prov__entry **out, prov_node *node, const char *name);

/* Fails with PROV_ENOTFOUND. `name` is NULL if any file would have done. */
int prov__fail_no_such_file(const prov_node *node, const char *name);

#endif
