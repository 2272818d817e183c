/* From a tree to files on disk, in steps, so that nothing is touched before all can be done:
 * plan, save what is in the way, stage, apply.
 *
 * Below the folder that a tree is restored into, no link is ever followed. */
#ifndef PROV__TREE_RESTORE_H
#define PROV__TREE_RESTORE_H

#include "base/buffer.h"
#include "tree/tree.h"

/* Starts zeroed. Takes any number of plans. */
typedef struct prov__restore {
    struct prov__restore_step *items;
    size_t count, capacity;
    prov__strings removals; /* paths */
    prov__tree displaced;   /* what will be replaced or removed: scanned, under the tree's names */
} prov__restore;

enum {
    PROV__RESTORE_EXACT = 1, /* remove whatever else is in the folder */
    PROV__RESTORE_FOLLOW = 2 /* `path` may be a link to the folder */
};

/* Plans to make `path` hold what `tree` has at or under `name` ("" for all). The tree must outlive
 * the plan. */
int prov__restore_plan(prov__restore *plan, prov__core *core, const prov__tree *tree,
                       const char *name, const char *path, unsigned flags);
/* Copies out and checks each file that is needed. PROV_ENOTFOUND and PROV_ECORRUPT mean that the
 * store cannot supply one. */
int prov__restore_stage(prov__restore *plan, prov__core *core);
/* A file that already matches is left alone, except that it gets the current time if it is older
 * than `not_before` (nanoseconds), so that make sees it as up to date. */
int prov__restore_apply(prov__restore *plan, int64_t not_before);
/* Whether applying would change nothing. */
bool prov__restore_is_idle(const prov__restore *plan);
void prov__restore_clear(prov__restore *plan);

#endif
