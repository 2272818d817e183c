/* Bringing the contents of an archive's files into the store, each checked against its key.
 *
 * Large ones are staged in the scratch folder before the transaction, so that other writers do not
 * wait for them. Only those that some node turns out to name are then added. */
#ifndef PROV__ARCHIVE_IMPORT_CONTENTS_H
#define PROV__ARCHIVE_IMPORT_CONTENTS_H

#include "archive/import_state.h"
#include "tree/tree.h"

/* Before the transaction: checks the names of all members, and stages the large files. */
int prov__import_contents_stage(prov__import *import);
/* Inside it: gives `entry` the digest and size of the file with this key. A small file is added at
 * once, and a large one is marked as wanted. */
int prov__import_content(prov__entry *entry, prov__import *import, const char *key);
/* Last in it: adds the large files that are wanted. */
int prov__import_contents_publish(prov__import *import);
/* Drops those that are still staged. */
void prov__import_contents_clear(prov__import *import);

#endif
