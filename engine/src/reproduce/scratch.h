/* A scratch folder under $TMPDIR, with a store of its own. A lineage is worked on there, so that
 * the user's store is only read, and a crate needs none. */
#ifndef PROV__REPRODUCE_SCRATCH_H
#define PROV__REPRODUCE_SCRATCH_H

#include "node/handle.h"
#include "tree/tree.h"

typedef struct prov__scratch {
    char *folder; /* a real path */
    prov_store *store;
    bool holds_contents;
    bool defers_signals;
} prov__scratch;

/* With `defer_signals`, a signal takes effect only once the folder is gone. Close it even after a
 * failure. */
int prov__scratch_open(prov__scratch *out, bool defer_signals);

/* Removes it all. Accepts one that is zeroed. */
void prov__scratch_close(prov__scratch *scratch);

/* Fails with PROV_ECANCELLED if a signal has been put off. */
int prov__scratch_check_signals(const prov__scratch *scratch);

/* Makes the contents that were added to its store so far readable. */
int prov__scratch_commit(prov__scratch *scratch);

/* Writes a settled tree, whose contents its store has, into a folder. It follows no link there. */
int prov__scratch_lay_out(prov__scratch *scratch, const prov__tree *files, const char *folder);

/* Fails unless there is nothing at `path`, or an empty folder. */
int prov__check_folder_is_free(const char *path);

#endif
