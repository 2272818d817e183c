/* Trees in the store. Equal trees share their rows, and the empty tree has the id 0 and no rows. */
#ifndef PROV__TREE_TREE_TABLE_H
#define PROV__TREE_TREE_TABLE_H

#include "store/content.h"
#include "store/content_read.h"
#include "store/folder.h"

struct prov__entry;
struct prov__tree;

/* Inside a write transaction: finds or writes the rows of a settled tree. */
int prov__tree_save(int64_t *id, prov__core *core, const struct prov__tree *tree);

/* Fills an empty tree, and settles it. After a failure it is empty again. */
int prov__tree_load(struct prov__tree *out, prov__core *core, int64_t id);

/* The first file whose contents the store lacks, or NULL. */
int prov__tree_find_missing(const struct prov__entry **out, prov__core *core,
                            const struct prov__tree *tree, prov__check check);

/* Inside a write transaction: deletes the trees that nothing refers to. */
int prov__trees_delete_unused(prov__core *core);

#endif
