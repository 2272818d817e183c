/* Listing a node's files as AiiDA does. The contents that the lists name are noted in the archive's
 * temporary table `content_key`, from which the zip is filled. */
#ifndef PROV__ARCHIVE_PACK_FILES_H
#define PROV__ARCHIVE_PACK_FILES_H

#include <prov/json.h>

#include "archive/export_state.h"
#include "db/db.h"

/* Gives the list as JSON text, and counts the files in `export`. What such a list cannot say goes
 * under `files` in the node's `record`: links, executables, and files without their contents. */
int prov__pack_files(char **out, json_t *record, prov__export *export, prov__db *archive,
                     prov_node *node);

#endif
