/* Importing, in one transaction. The archive's temporary tables map its ids to ours. */
#ifndef PROV__ARCHIVE_IMPORT_H
#define PROV__ARCHIVE_IMPORT_H

#include "archive/archive.h"

typedef struct prov__import {
    prov__unpacked archive;
    prov_store *store;
    int64_t first; /* the lowest id that a new node can have */
    int64_t nodes, known, links, computers, groups, comments, logs;
} prov__import;

int prov__import_nodes(prov__import *import);
/* Adds the links, by the graph's rules, and then hashes the new processes. */
int prov__import_links(prov__import *import);

#endif
