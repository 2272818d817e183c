/* Which of a node's files are private. That is kept in the node's recipe, which is not hashed and
 * which travels with the node to archives and remotes.
 *
 * The value is a list of runs over the tree's entries in their order: [COUNT, FROM_GROUP,
 * FROM_OTHERS], with the last two as in tree/privacy.h. */
#ifndef PROV__NODE_PRIVATE_FILES_H
#define PROV__NODE_PRIVATE_FILES_H

#include <prov/json.h>

#include "tree/tree.h"

/* Before a node is stored: notes the privacy of its tree in `*recipe`, which is made if need be. */
int prov__private_files_note(json_t **recipe, const prov__tree *tree);
/* After a node's tree is loaded: gives its entries their privacy. `recipe` may be NULL. */
void prov__private_files_apply(prov__tree *tree, const json_t *recipe);

#endif
