/* Opening an AiiDA archive and reading its members. Nothing in it is trusted: names in the zip
 * never become paths, sizes are bounded, and its database runs none of its own code. */
#ifndef PROV__ARCHIVE_UNPACK_H
#define PROV__ARCHIVE_UNPACK_H

#include <prov/node.h>

#include "archive/zip_reader.h"
#include "db/db.h"

typedef struct prov__archive {
    const char *path; /* borrowed */
    prov__zip_reader file;

    /* A scratch copy of its database. Temporary tables in it say what its rows became in the store:
     * known_file, known_node, known_user, known_computer and known_group. */
    char *database_path;
    prov__db db;
} prov__archive;

/* Checks the archive's version, and opens a copy of its database in the store's scratch folder.
 * Close it even after a failure. */
int prov__archive_open(prov__archive *out, prov_store *store, const char *path);
void prov__archive_close(prov__archive *archive);

#endif
