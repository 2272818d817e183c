/* File trees: names with their kinds, digests and link targets. */
#ifndef PROV__TREE_TREE_H
#define PROV__TREE_TREE_H

#include <prov/json.h>

#include "store/folder.h"
#include "tree/privacy.h"
#include "value/encode.h"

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
    prov__stamp stamp;
    bool digested;
    bool vouched; /* any later change will show in its stamp */
    bool changed; /* it changed between being found and being read */
    char path[];
} prov__origin;

typedef struct prov__entry {
    char *name;
    char *target;
    prov__origin *origin;
    int64_t size;
    prov__digest digest;
    prov__entry_kind kind;
    prov__privacy privacy;
    bool kept; /* its contents were put into the store for it */
} prov__entry;

/* Starts zeroed. All but adding needs a settled tree: sorted by the bytes of its names, with no
 * name twice, and with no folder that holds anything. */
typedef struct prov__tree {
    prov__entry *items;
    size_t count, capacity;
    size_t settled; /* how many of the first entries are in that order */
} prov__tree;

static inline bool prov__entry_is_file(const prov__entry *entry)
{
    return entry->kind == PROV__FILE || entry->kind == PROV__EXECUTABLE;
}

bool prov__entry_equal(const prov__entry *a, const prov__entry *b);

/* Adds a copy of `entry`, without its origin, under `name`. Refuses a name that is not plain. */
int prov__tree_add(prov__tree *tree, const char *name, const prov__entry *entry);
/* As prov__tree_add() under the entry's own name, but with its origin. */
int prov__tree_add_scanned(prov__tree *tree, const prov__entry *entry);
/* Adds what `from` has at or under `name` ("" for all). */
int prov__tree_add_part(prov__tree *tree, const prov__tree *from, const char *name);
/* Moves all entries of a settled tree into another, and settles that. */
int prov__tree_absorb(prov__tree *tree, prov__tree *part);
/* Fails with PROV_EEXISTS if two different things claim one name. */
int prov__tree_settle(prov__tree *tree);
/* Removes the entries from number `first` on that `unwanted` picks. They need not be settled. */
void prov__tree_drop(prov__tree *tree, size_t first,
                     bool (*unwanted)(const prov__entry *entry, void *context), void *context);
void prov__tree_clear(prov__tree *tree);

prov__entry *prov__tree_find(const prov__tree *tree, const char *name);
/* The run of entries at or under `name` ("" for all): returns their number and sets *first. */
size_t prov__tree_range(size_t *first, const prov__tree *tree, const char *name);

/* Whether there is any entry at or under `name`. */
bool prov__tree_holds(const prov__tree *tree, const char *name);
/* Whether one of the folders above `name` is an entry. */
bool prov__tree_lies_below_entry(const prov__tree *tree, const char *name);

/* As an object from each name to "file DIGEST", "executable DIGEST", "link TARGET" or "folder". */
void prov__tree_encode(prov__encoder *encoder, const prov__tree *tree);
json_t *prov__entry_value(const prov__entry *entry);
json_t *prov__tree_value(const prov__tree *tree);

/* ---- In the database (tree_store.c). The empty tree has the id 0. ---- */

/* The digest that its row is found by. */
int prov__tree_identity(prov__digest *out, const prov__tree *tree);
/* Inside a write transaction: finds or writes the rows. */
int prov__tree_save(int64_t *id, prov__core *core, const prov__tree *tree);
int prov__tree_load(prov__tree *out, prov__core *core, int64_t id);
/* The first file whose contents the store lacks, or NULL. */
int prov__tree_find_missing(const prov__entry **out, prov__core *core, const prov__tree *tree,
                            prov__check check);

#endif
