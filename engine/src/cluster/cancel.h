/* Stopping jobs on a computer, and making sure that they have stopped. The other jobs of their
 * arrays and packs go on. */
#ifndef PROV__CLUSTER_CANCEL_H
#define PROV__CLUSTER_CANCEL_H

#include "base/strings.h"
#include "cluster/site.h"
#include "db/db.h"

/* Stops the computer's jobs whose killer is this handle's runner, and appends the ids of their
 * nodes to `stopped`. One that cannot be stopped stays as it was; the first such failure is
 * returned once the others have been tried. `bundles` gets the folders that may now be unused. */
int prov__cancel_jobs(prov__ids *stopped, prov__strings *bundles, prov_site *site);

#endif
