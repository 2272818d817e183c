/* What a process keeps if it is a call of a C function. */
#ifndef PROV__PROCESS_FUNCTION_STATE_H
#define PROV__PROCESS_FUNCTION_STATE_H

#include "process/process.h"

typedef struct prov__function {
    prov_function declared;

    /* See function_code.h. */
    json_t *identity;           /* the caller's, or NULL */
    json_t *source_code;        /* from each name to its text, until the node is stored; or NULL */
    bool watches_libraries;     /* it is known by its binaries, and they could be read */
    unsigned long long unloads; /* the loader's count as the work began */

    /* Without a body. */
    prov__failure refusal; /* why the latest prov_process_begin() failed */
    prov__ending ending;   /* what prov_process_finish() was told */
} prov__function;

#endif
