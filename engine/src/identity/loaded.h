/* The user's shared libraries that this program has loaded, which a C function may have called.
 *
 * A body can load more as it goes, so they cannot be part of a hash. They are recorded after a run
 * instead, and are a condition on serving it. The libraries in the system's folders, the runtimes
 * of languages and prov's own are not the user's. */
#ifndef PROV__IDENTITY_LOADED_H
#define PROV__IDENTITY_LOADED_H

#include "cache/verdict.h"
#include "identity/binary.h"

/* What was loaded at the latest look. It starts zeroed. */
typedef struct prov__loaded {
    json_t *users;     /* {path, digest} for each; "preloaded" is true if LD_PRELOAD names it */
    json_t *others;    /* an object whose keys are the file names of the rest */
    json_t *first;     /* `others` as it was at the first look */
    json_t *namesakes; /* see below; NULL until it is asked for */
    unsigned long long loads;
    unsigned long long unloads;
} prov__loaded;

/* Looks again, if anything was loaded or unloaded since. Returns PROV_ENOTFOUND if the file of a
 * library cannot be had. */
int prov__loaded_update(prov__loaded *loaded, prov__known_binaries *known, prov__core *core);

/* Adds to `record` what is loaded, where there is any: "libraries" is `users`, and "namesakes" has
 * the namesakes (see namesakes.h) of those, and of the others that came after the first look. */
int prov__loaded_record(json_t *record, prov__loaded *loaded, prov__core *core);

/* Rejects the source `id` unless the libraries in its `record` are those of a run that began now.
 * A library with the digest `hashed` needs no record. */
int prov__loaded_check(prov__verdict *verdict, const prov__loaded *loaded, prov__core *core,
                       const json_t *record, const char *hashed, int64_t id);

void prov__loaded_clear(prov__loaded *loaded);

#endif
