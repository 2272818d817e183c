/* The files that commands' streams were redirected to. This module owns the table `redirect`. All
 * its paths are absolute, with their links resolved.
 *
 * Such a file is the user's own: a row only joins the run that printed to the runs that read. The
 * stream may be just a part of the file, as with ">>" or "2>&1". So a row says which stretch of the
 * file was written, and how that ended. */
#ifndef PROV__CHECKOUT_REDIRECT_H
#define PROV__CHECKOUT_REDIRECT_H

#include "node/handle.h"

typedef struct prov__redirect {
    const char *path;
    bool in_project;
    int64_t start;
    int64_t size;
    prov__digest ending; /* prov__redirect_read_ending() sets it */
} prov__redirect;

/* Reads the end of the stretch from the file. False if that cannot be done. */
bool prov__redirect_read_ending(prov__redirect *redirect);

/* Inside a write transaction. `stream` is the id of the output that holds what was printed. */
int prov__redirect_record(prov_store *store, int64_t stream, const prov__redirect *redirect);

/* Whether any stream has gone to a file: anywhere if `folder` is NULL, and otherwise below it. */
int prov__redirects_exist(bool *out, prov_store *store, const char *folder);

/* The newest stream that went to `path` and has exactly the bytes with this digest, or 0. */
int prov__redirect_find_whole(int64_t *id, prov_store *store, const char *path,
                              const prov__digest *digest);

/* Appends the streams whose stretches are still in the file at `path`, the last one first. */
int prov__redirect_find_parts(prov__ids *ids, prov_store *store, const char *path);

#endif
