/* An import in progress, as import.c hands it to each of its steps. */
#ifndef PROV__ARCHIVE_IMPORT_STATE_H
#define PROV__ARCHIVE_IMPORT_STATE_H

#include "archive/unpack.h"

typedef struct prov__import {
    prov_store *store;
    prov__archive archive;
    int64_t first_new_id; /* nodes with lower ids were in the store before */

    /* Large files that wait for the transaction; see import_contents.h. */
    struct {
        struct prov__staged_content *items;
        size_t count, capacity;
    } staged;

    /* How many of each were added to the store. */
    struct {
        int64_t nodes, links, files, computers, groups, comments, logs;
    } added;
    int64_t known_nodes; /* which it had already */
} prov__import;

#endif
