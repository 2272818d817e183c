/* Reading the files of a scanned tree: for their digests, and to put them into the store. */
#ifndef PROV__TREE_CONTENTS_H
#define PROV__TREE_CONTENTS_H

#include "store/content.h"
#include "store/content_read.h"
#include "tree/tree.h"

/* Gives each scanned file its digest. One of up to `keep_limit` bytes that must be read anyway,
 * and is sure to be new, enters the store in the same pass; that needs the contents lock, and -1
 * turns it off. */
int prov__tree_digest(prov__tree *tree, prov__core *core, int64_t keep_limit);

/* Digests the scanned files, and makes sure that the store has those of up to `limit` bytes. Needs
 * the contents lock. Each entry's `kept` then tells whether the store lacked it. */
int prov__tree_keep(prov__tree *tree, prov__core *core, int64_t limit, prov__check check);

#endif
