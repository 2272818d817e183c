/* From a tree to files on disk, in steps, so that nothing is touched before all can be done:
 * plan, stage, save what is in the way, apply.
 *
 * Below the folder that a tree is restored into, no link is ever followed. */
#ifndef PROV__TREE_RESTORE_H
#define PROV__TREE_RESTORE_H

#include "base/buffer.h"
#include "store/staging.h"
#include "tree/tree.h"

/* One entry of the tree, and where it goes. */
typedef struct prov__restore_step {
    const prov__entry *entry;
    char *path;
    bool matches;     /* it is there already */
    int64_t modified; /* the time of what matches, in nanoseconds */
    unsigned folders; /* how many of the folders above it are restored along with it */
    size_t anchor;    /* the length of the start of `path` that is a folder and will stay */
    char *staged;     /* the copy that waits to be renamed */
    mode_t mode;      /* what that copy's mode will be, if it must be stricter for now; else 0 */
} prov__restore_step;

/* Something that must go before the steps are taken. */
typedef struct prov__restore_removal {
    char *name;
    char *path;
} prov__restore_removal;

/* Starts zeroed. Takes any number of plans. */
typedef struct prov__restore {
    prov__restore_step *items;
    size_t count, capacity;
    struct {
        prov__restore_removal *items;
        size_t count, capacity;
    } removals;
    prov__tree displaced; /* what will be replaced or removed: scanned, under the tree's names */
    prov__staging staging;
} prov__restore;

typedef struct prov__restore_target {
    const char *name; /* the part of the tree; "" for all */
    const char *path; /* where that goes */
    bool exact;       /* remove whatever else is in its folders */
    bool follow;      /* `path` may be a link to the folder */
    /* Names that are neither written nor removed. Settled; may be NULL. */
    const prov__tree *spared;
} prov__restore_target;

/* Plans to make the target hold what `tree` has for it. The tree must outlive the plan. */
int prov__restore_plan(prov__restore *plan, prov__core *core, const prov__tree *tree,
                       const prov__restore_target *target);
/* Copies out and checks each file that is needed. PROV_ENOTFOUND and PROV_ECORRUPT mean that the
 * store cannot supply one. */
int prov__restore_stage(prov__restore *plan, prov__core *core);
/* Fails with PROV_EBUSY, and changes nothing, if what is in the way is not what the plan found.
 *
 * A file that already matches is left alone, except that it gets the current time if it is older
 * than `not_before` (nanoseconds), so that make sees it as up to date. */
int prov__restore_apply(prov__restore *plan, prov__core *core, int64_t not_before);
/* Whether applying would change nothing. */
bool prov__restore_is_idle(const prov__restore *plan);
void prov__restore_clear(prov__restore *plan);

#endif
