/* The data types that hold nothing but files: data.file and data.folder. */
#ifndef PROV__NODE_FILE_DATA_H
#define PROV__NODE_FILE_DATA_H

#include <prov/node.h>

#include "tree/tree.h"

/* Makes an unstored data.file or data.folder of what a settled tree has at or under `name` ("" for
 * all). The node holds the contents lock. */
int prov__node_from_tree(prov_node **out, prov_store *store, const prov__tree *tree,
                         const char *name);

#endif
