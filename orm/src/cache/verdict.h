/* Why a node cannot serve. Each reason has a word that scripts rely on, as docs/hashing.md lists. */
#ifndef PROV__CACHE_VERDICT_H
#define PROV__CACHE_VERDICT_H

#include <prov/base.h>

typedef enum prov__reason {
    PROV__REASON_NONE, /* it can serve */
    PROV__REASON_NEW,
    PROV__REASON_CHANGED,
    PROV__REASON_INVALID,
    PROV__REASON_DELETED,
    PROV__REASON_SUPERSEDED,
    PROV__REASON_FAILED,
    PROV__REASON_INTERRUPTED,
    PROV__REASON_UNFINISHED,
    PROV__REASON_NOT_CACHED,
    PROV__REASON_NOT_CALCULATION,
    PROV__REASON_EVICTED,
    PROV__REASON_CLEARED,
    PROV__REASON_OUTPUTS,
    PROV__REASON_UNWATCHED,
    PROV__REASON_REFUSED,
    PROV__REASON_UNTRUSTED,
    PROV__REASON_DAMAGED,
    PROV__REASON_DISABLED,
    PROV__REASON_STALE_HASH
} prov__reason;

typedef struct prov__verdict {
    prov__reason reason;
    char message[512];
    bool node_only; /* other nodes of its execution may still serve */
} prov__verdict;

/* Fills in a verdict, and returns PROV_OK. */
int prov__reject(prov__verdict *verdict, prov__reason reason, const char *format, ...)
    PROV_PRINTF(3, 4);

/* The word that scripts see; NULL for PROV__REASON_NONE. */
const char *prov__reason_word(prov__reason reason);

/* Whether the result is itself out of use, and not merely unfit for one call. */
bool prov__verdict_is_out_of_use(const prov__verdict *verdict);

#endif
