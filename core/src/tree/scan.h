/* From files on disk to a tree: list them, digest them, keep them, and see whether they moved. */
#ifndef PROV__TREE_SCAN_H
#define PROV__TREE_SCAN_H

#include "tree/tree.h"

enum {
    PROV__SCAN_FOLLOW_TOP = 1,
    PROV__SCAN_FOLLOW_ALL = 2, /* only dangling links stay links; a loop is an error */
    PROV__SCAN_EVERYTHING = 4  /* refuse a store, in place of leaving it out */
};

typedef struct prov__scan {
    unsigned flags;
    /* May be NULL. False leaves out the file, or the folder with all that it holds. */
    bool (*wanted)(const char *name, bool folder, void *context);
    void *context;
} prov__scan;

/* Adds what is at `path` under `name`; with an empty name, a folder's contents. Files get their
 * origins, and no digests yet. prov's scratch files and stores are left out. */
int prov__tree_scan(prov__tree *tree, prov__core *core, const char *name, const char *path,
                    const prov__scan *scan);

/* As prov__tree_scan(), but adds only the files and links that are new or have been written since
 * the settled scan `earlier`. `path` may be absent, and may have been renamed since. */
int prov__tree_scan_changes(prov__tree *changes, prov__core *core, const prov__tree *earlier,
                            const char *name, const char *path);
/* Whether what is at `path`, for which lstat() gave `info`, is what the entry describes. */
int prov__entry_matches(bool *out, prov__core *core, const prov__entry *entry, const char *path,
                        const struct stat *info);

/* Gives each scanned file its digest. One of up to `keep_limit` bytes that must be read anyway,
 * and is sure to be new, enters the store in the same pass; that needs the contents lock, and -1
 * turns it off. */
int prov__tree_digest(prov__tree *tree, prov__core *core, int64_t keep_limit);
/* Digests the scanned files, and makes sure that the store has those of up to `limit` bytes. Needs
 * the contents lock. Each entry's `kept` then tells whether the store lacked it. */
int prov__tree_keep(prov__tree *tree, prov__core *core, int64_t limit, prov__check check);

/* 1 if a digested file may no longer be what was digested, even if it was changed back. */
int prov__entry_changed(prov__core *core, const prov__entry *entry);

#endif
