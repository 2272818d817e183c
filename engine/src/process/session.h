/* What the engine keeps for each store handle. */
#ifndef PROV__PROCESS_SESSION_H
#define PROV__PROCESS_SESSION_H

#include <prov/process.h>

#include "cache/source.h"
#include "identity/binary.h"

typedef struct prov__scope {
    bool enabled;
    char *pattern; /* NULL for all */
} prov__scope;

typedef struct prov__session {
    prov_process *running;   /* the innermost body that is running on this handle */
    struct prov__memo *memo; /* of the batch or pipeline that is running, or NULL */
    json_t *findings;        /* programs and folders, kept only while no step can change them */
    struct {
        struct prov__remote *items;
        size_t count, capacity;
    } remotes;
    int64_t pushed_at;
    prov__strings logs; /* the files that this program's output was found to end up in */
    int64_t logs_found_at;
    struct {
        prov__scope *items;
        size_t count, capacity;
    } scopes;
    prov__known_binaries binaries;
} prov__session;

/* Gives a verdict if a scope or a setting keeps this process type from looking in the cache. */
int prov__caching_check(prov__verdict *verdict, prov_store *store, const char *process_type);

#endif
