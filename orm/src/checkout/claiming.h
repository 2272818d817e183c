/* Claiming paths, and waiting for them. A notice says who is in the way. */
#ifndef PROV__CHECKOUT_CLAIMING_H
#define PROV__CHECKOUT_CLAIMING_H

#include "base/strings.h"
#include "node/handle.h"

/* One caller's attempts at a claim. Starts zeroed. */
typedef struct prov__claim_attempts {
    bool won;
    bool has_waited;
    pid_t announced; /* the holder that the latest notice named */
} prov__claim_attempts;

/* As prov__paths_try_claim(). Inside a batch, which cannot wait, losing is PROV_EBUSY. */
int prov__claim_paths_once(prov__claim_attempts *attempts, prov_store *store,
                           const prov__strings *paths);
/* Tries until it wins, or is interrupted. The handle must hold no claim yet. */
int prov__claim_paths(prov_store *store, const prov__strings *paths);

#endif
