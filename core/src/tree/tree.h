/* File trees in memory: names with their kinds, digests and link targets.
 *
 * Entries may be added in any order. Searching needs a settled tree: one that is sorted by the
 * bytes of its names, has no name twice, and has no entry for a folder that holds anything. So no
 * entry of a settled tree lies below another. */
#ifndef PROV__TREE_TREE_H
#define PROV__TREE_TREE_H

#include <prov/json.h>

#include "store/folder.h"
#include "tree/privacy.h"

/* A name has fewer slashes than this. */
#define PROV__TREE_DEPTH_MAX 256

/* The numbers are stored, and equal those of the public prov_entry_kind. */
typedef enum prov__entry_kind {
    PROV__FILE = 1,
    PROV__EXECUTABLE = 2,
    PROV__LINK = 3,
    PROV__FOLDER = 4
} prov__entry_kind;

/* Where on disk a scanned file came from. */
typedef struct prov__origin {
    prov__stamp stamp; /* when it was found */
    bool digested;     /* its entry has the digest */
    bool vouched;      /* any later change will show in its stamp */
    bool changed;      /* it changed between being found and being read */
    char path[];
} prov__origin;

typedef struct prov__entry {
    char *name;           /* a relative path */
    char *target;         /* of a link; else NULL */
    prov__origin *origin; /* of a scanned file; else NULL */
    int64_t size;         /* of a file */
    prov__digest digest;  /* of a file */
    prov__entry_kind kind;
    prov__privacy privacy;
    bool kept; /* its contents were put into the store for it */
} prov__entry;

/* It starts zeroed. */
typedef struct prov__tree {
    prov__entry *items;
    size_t count;
    size_t capacity;
    size_t settled; /* how many of the first entries are settled */
} prov__tree;

/* Whether it has contents: it is neither a link nor a folder. */
static inline bool prov__entry_is_file(const prov__entry *entry)
{
    return entry->kind == PROV__FILE || entry->kind == PROV__EXECUTABLE;
}

/* Whether both have the same kind, and the same digest or target. Their names do not count. */
bool prov__entry_equal(const prov__entry *a, const prov__entry *b);

/* ---- Changing a tree ---- */

/* Adds a copy of `entry`, without its origin, under `name`. Refuses a name that is not plain. */
int prov__tree_add(prov__tree *tree, const char *name, const prov__entry *entry);

/* As prov__tree_add() under the entry's own name, but with its origin. */
int prov__tree_add_scanned(prov__tree *tree, const prov__entry *entry);

/* Adds what `from` has at or under `name` ("" for all). */
int prov__tree_add_part(prov__tree *tree, const prov__tree *from, const char *name);

/* Moves all entries of a settled tree into another, and settles that. */
int prov__tree_absorb(prov__tree *tree, prov__tree *part);

/* Settles a tree. Fails with PROV_EEXISTS if two different things claim one name. */
int prov__tree_settle(prov__tree *tree);

/* Removes the entries from number `first` on that `unwanted` picks. They need not be settled. */
void prov__tree_drop(prov__tree *tree, size_t first,
                     bool (*unwanted)(const prov__entry *entry, void *context), void *context);

/* Frees the entries and leaves the tree empty. */
void prov__tree_clear(prov__tree *tree);

/* ---- Searching a settled tree ---- */

/* The entry with this name, or NULL. */
prov__entry *prov__tree_find(const prov__tree *tree, const char *name);

/* The entry whose name is that of a folder above `name`, or NULL. */
const prov__entry *prov__tree_find_above(const prov__tree *tree, const char *name);

/* The run of entries at or under `name` ("" for all): returns their number and sets *first. */
size_t prov__tree_range(size_t *first, const prov__tree *tree, const char *name);

/* Whether there is any entry at or under `name`. */
bool prov__tree_holds(const prov__tree *tree, const char *name);

#endif
