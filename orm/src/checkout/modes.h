/* The modes and times of files that are set aside, and of the folders around them. A tree holds
 * neither, so they are kept beside it.
 *
 * This module owns the table `set_aside_mode`. */
#ifndef PROV__CHECKOUT_MODES_H
#define PROV__CHECKOUT_MODES_H

#include "node/handle.h"
#include "tree/tree.h"

/* What one file or folder is to be given. */
typedef struct prov__mode_change {
    char *path;
    mode_t mode; /* with the file's type */
    uid_t owner;
    gid_t group;
    int64_t modified; /* in nanoseconds */
    bool sets_mode, sets_time;
    bool was_opened; /* a read-only folder that is writable for now */
} prov__mode_change;

/* Starts zeroed. A folder comes after all that it holds. */
typedef struct prov__mode_changes {
    prov__mode_change *items;
    size_t count, capacity;
} prov__mode_changes;

/* Inside a write transaction: records those of a node's files, which must still be in their places
 * under `folder`, or have their origins. */
int prov__modes_record(prov_store *store, int64_t node, const prov__tree *files,
                       const char *folder);

/* Before some of a node's files are put back: finds what they and their folders are to be given.
 * A folder that exists keeps the mode and the time that it has. */
int prov__modes_plan(prov__mode_changes *changes, prov_store *store, int64_t node,
                     const prov__tree *chosen, const char *folder);
/* Afterwards, whether the files were written or not. Frees the changes. */
void prov__modes_finish(prov__mode_changes *changes, bool written);

#endif
