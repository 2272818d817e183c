/* Stopping jobs on a computer, and making sure that they have stopped. The other jobs of their
 * arrays and packs go on. */
#ifndef PROV__CLUSTER_CANCEL_H
#define PROV__CLUSTER_CANCEL_H

#include "base/strings.h"
#include "cluster/site.h"
#include "db/db.h"

/* The caller sets the first member, zeroes the others, and clears the lists. */
typedef struct prov__cancellation {
    bool spares_finished; /* jobs of arrays and packs that had succeeded are left to be collected */
    size_t spared;        /* how many those were */
    prov__ids stopped;    /* the nodes of the others */
    prov__strings bundles; /* the folders that may now be unused */
} prov__cancellation;

/* Stops the computer's jobs whose killer is this handle's runner. One that cannot be stopped stays
 * as it was; the first such failure is returned once the others have been tried. */
int prov__cancel_jobs(prov__cancellation *out, prov_site *site);

#endif
