/* Jobs that were fetched together. They share one look at their programs, and their folders are
 * removed in one call, once the last of them has ended. */
#ifndef PROV__CLUSTER_FETCH_GROUP_H
#define PROV__CLUSTER_FETCH_GROUP_H

#include "base/strings.h"
#include "cluster/site.h"
#include "identity/memo.h"

typedef struct prov__fetch_group prov__fetch_group;

/* Counts one more job in *group, which is made if it is NULL. `subfolder` points into the job's
 * `folder`, and what comes before it is the same for all. */
int prov__fetch_group_join(prov__fetch_group **group, const char *folder, const char *subfolder);

/* For what the probe has said since the jobs were fetched. NULL gives NULL. */
prov__memo *prov__fetch_group_memo(prov__fetch_group *group);

/* Has the folder of a command's job removed. If the job made other files than these `outputs`, only
 * the outputs go, and the user is told. They are named from PROV__JOB_PROJECT. */
int prov__fetch_group_tidy(prov__fetch_group *group, int64_t node_id, const char *subfolder,
                           const prov__strings *outputs);

/* Counts one job fewer. The last does the removing, unless `site` is NULL, and frees the group.
 * Accepts a NULL group. */
void prov__fetch_group_leave(prov__fetch_group *group, prov_site *site);

#endif
