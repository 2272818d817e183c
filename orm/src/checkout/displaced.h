/* Files that are in the way of an output, sorted by whose they are. */
#ifndef PROV__CHECKOUT_DISPLACED_H
#define PROV__CHECKOUT_DISPLACED_H

#include "node/handle.h"
#include "tree/tree.h"

/* The displaced files that are part of one earlier output. */
typedef struct prov__displaced_output {
    int64_t node;
    prov__tree files;
} prov__displaced_output;

/* Starts zeroed. */
typedef struct prov__displaced {
    prov__tree users; /* prov did not leave these where they are */
    struct {
        prov__displaced_output *items;
        size_t count, capacity;
    } outputs;
    bool has_new_contents; /* of outputs, which the store had lost, and has yet to commit */
} prov__displaced;

/* Settles and digests scanned files, and makes sure that the store has their contents. Hold the
 * contents lock from here until they are set aside. */
int prov__displaced_save_contents(prov_store *store, prov__tree *files);
/* Sorts the digested entries at or under `name`, which stands for the real path `path`.
 * The contents of those that are outputs are then safe in the store, even if gc had freed them. */
int prov__displaced_sort(prov__displaced *displaced, prov_store *store, const prov__tree *files,
                         const char *name, const char *path);
void prov__displaced_clear(prov__displaced *displaced);

#endif
