/* A file in the store's tmp/ that is to become the file of a large content. */
#ifndef PROV__STORE_DRAFT_H
#define PROV__STORE_DRAFT_H

#include "store/folder.h"

/* It starts as PROV__DRAFT_INIT. */
typedef struct prov__draft {
    prov__core *core;
    char *path; /* NULL until it is opened */
    int fd;     /* for reading and writing; -1 unless it is open */
} prov__draft;

#define PROV__DRAFT_INIT(store_core) ((prov__draft){.core = (store_core), .fd = -1})

/* Makes the file, empty. */
int prov__draft_open(prov__draft *draft);

/* Syncs and closes it. */
int prov__draft_close(prov__draft *draft);

/* Renames a draft that is closed to `path`, which is under objects/. */
int prov__draft_rename(prov__draft *draft, const char *path);

/* Makes such a name last, by syncing the folders above it. */
int prov__draft_sync_name(const char *path);

/* Removes the file, unless it was renamed. */
void prov__draft_clear(prov__draft *draft);

#endif
