/* Writing an archive's zip, once its database is complete. */
#ifndef PROV__ARCHIVE_PACK_ZIP_H
#define PROV__ARCHIVE_PACK_ZIP_H

#include "archive/export_state.h"
#include "db/db.h"

/* Writes the export's draft: the metadata, the file `database_path`, and the contents in the table
 * `content_key` of `database`, which is the open connection to that file. */
int prov__pack_zip(const prov__export *export, prov__db *database, const char *database_path);

#endif
