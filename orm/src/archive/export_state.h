/* An export in progress, as export.c hands it to the writer of a format. */
#ifndef PROV__ARCHIVE_EXPORT_STATE_H
#define PROV__ARCHIVE_EXPORT_STATE_H

#include <prov/archive.h>

#include "db/db.h"
#include "graph/traverse.h"

typedef struct prov__export {
    prov_store *store;
    prov_export_options options;

    /* What to write, and where. */
    prov__node_set nodes; /* sorted */
    prov__ids groups;
    char *draft; /* a free name beside the file's place */

    /* Counted by the writer. */
    int64_t links;
    int64_t files;
    int64_t absent_files; /* whose contents the store lacks */
} prov__export;

#endif
