/* What the new version of a file names, and so may use although the old one did not.
 *
 * An edit that leaves today's result alone may still import a module or read a variable, and a later
 * change to that is no part of the acceptance. Nothing runs, so prov can only guess at them. A wrong
 * guess can cause a miss, and never a hit. */
#ifndef PROV__ACCEPT_MENTIONED_H
#define PROV__ACCEPT_MENTIONED_H

#include "accept/edits.h"
#include "base/strings.h"

/* It starts zeroed. */
typedef struct prov__mentioned {
    prov__tree files;          /* of the project, with their digests */
    prov__strings environment; /* ours */
    prov__strings variables;   /* the names, among those that are set in it */
} prov__mentioned;

/* For one edit, whose texts have been read. Clear `out` even after a failure. */
int prov__mentioned_find(prov__mentioned *out, const prov__edits *edits, const prov__edit *edit);

/* Stores the files that a run would have stored, for an audit. It needs the contents lock. */
int prov__mentioned_store(const prov__mentioned *mentioned, const prov__edits *edits);

/* Makes the record of a command require them all to stay as they are now. */
int prov__mentioned_require(json_t *record, const prov_node *command,
                            const prov__mentioned *mentioned);

void prov__mentioned_clear(prov__mentioned *mentioned);

#endif
