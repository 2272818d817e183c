/* Listing files on disk into a tree. No file is read: tree/contents.h does that. */
#ifndef PROV__TREE_SCAN_H
#define PROV__TREE_SCAN_H

#include "tree/tree.h"

enum {
    PROV__SCAN_FOLLOW_TOP = 1, /* follow `path` itself if it is a link */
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

#endif
