/* What a process keeps if it is a call of a C function. */
#ifndef PROV__PROCESS_FUNCTION_STATE_H
#define PROV__PROCESS_FUNCTION_STATE_H

#include "process/process.h"

/* See function_watch.h. Starts zeroed. */
typedef struct prov__function_watch {
    char *folder;
    json_t *variables; /* an array of the names that the work said it reads, or NULL */
    struct prov__host_watch *host_watch; /* while the work is being watched */
    json_t *written; /* the files of this run, or of the source that was accepted; or NULL */
} prov__function_watch;

typedef struct prov__function {
    prov_function declared;

    /* See function_code.h. */
    json_t *identity;           /* the caller's, or NULL */
    json_t *source_code;        /* from each name to its text, until the node is stored; or NULL */
    bool watches_libraries;     /* it is known by its binaries, and they could be read */
    unsigned long long unloads; /* the loader's count as the work began */

    prov__function_watch watch;
    char *change; /* what the `accept` hook has just reported, or NULL */

    /* Without a body. */
    prov__failure refusal; /* why the latest prov_process_begin() failed */
    prov__ending ending;   /* what prov_process_finish() was told */
} prov__function;

#endif
