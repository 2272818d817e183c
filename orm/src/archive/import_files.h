/* From AiiDA's list of a node's files to a tree. */
#ifndef PROV__ARCHIVE_IMPORT_FILES_H
#define PROV__ARCHIVE_IMPORT_FILES_H

#include <prov/json.h>

#include "archive/import_state.h"
#include "tree/tree.h"

/* Fills and settles `tree`, and imports the contents that it names. `list` is AiiDA's JSON text,
 * and `own_entries` is the `files` of the node's record. Either may be NULL. */
int prov__import_files(prov__tree *tree, prov__import *import, const char *list,
                       json_t *own_entries);

#endif
