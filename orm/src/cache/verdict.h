/* Why a node cannot serve. The reasons are words that scripts rely on; docs/hashing.md lists them.
 */
#ifndef PROV__CACHE_VERDICT_H
#define PROV__CACHE_VERDICT_H

#include <prov/base.h>

typedef struct prov__verdict {
    const char *reason; /* static; NULL if it can serve */
    char message[512];
    bool node_only; /* other nodes of its execution may still serve */
} prov__verdict;

/* Fills in a verdict, and returns PROV_OK. */
int prov__reject(prov__verdict *verdict, const char *reason, const char *format, ...)
    PROV_PRINTF(3, 4);

/* Whether the result is itself out of use, and not merely unfit for one call. */
bool prov__verdict_is_out_of_use(const prov__verdict *verdict);

#endif
