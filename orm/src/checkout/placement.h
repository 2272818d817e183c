/* What prov itself last left at each path. Only that may be replaced without being set aside; that
 * the store holds the same bytes for some other reason counts for nothing.
 *
 * This module owns the tables `placement` and `placement_exception`. All its paths are absolute,
 * with the links among their folders resolved. */
#ifndef PROV__CHECKOUT_PLACEMENT_H
#define PROV__CHECKOUT_PLACEMENT_H

#include "node/handle.h"
#include "tree/tree.h"

typedef struct prov__placement {
    const char *path;
    int64_t node; /* the output whose files are now there */
    bool whole;   /* nothing that prov left there earlier remains */
    bool claimed; /* they were written under a claim on the path */
    /* Those of the node's files that prov did not put there: the entries at or under `name`. */
    const prov__tree *exceptions;
    const char *name;
} prov__placement;

/* Inside a write transaction. */
int prov__placement_record(prov_store *store, const prov__placement *placement);

/* The output node as part of which prov left a digested entry at `path`; 0 if it did not. */
int prov__placement_find(int64_t *node, prov_store *store, const char *path,
                         const prov__entry *entry);
/* The tree of the latest output that prov left at exactly this path; 0 if there is none. */
int prov__placement_latest_tree(int64_t *tree, prov_store *store, const char *path);

/* A mark in time: later placements come after it. */
int prov__placements_mark(int64_t *out, prov_store *store);
/* Appends the processes that have left files at, above or below `path` since the mark. With
 * `unclaimed_only`, just those that wrote without a claim. Runs inside this process's own command do
 * not count. */
int prov__placements_since(prov__ids *processes, prov_store *store, int64_t mark, const char *path,
                           bool unclaimed_only);

#endif
