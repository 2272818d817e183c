/* Running the steps as they become ready, in several threads. scheduler.h describes the threads and
 * their locks. */
#ifndef PROV__PIPELINE_RUN_SCHEDULE_H
#define PROV__PIPELINE_RUN_SCHEDULE_H

#include "pipeline/make_state.h"

/* One round: does the pending steps as far as their needs allow, as calls of `workflow`, which is
 * running on `store`. Fails as prov_pipeline_make() does, but not for detached jobs. */
int prov__schedule(prov__make *make, prov_process *workflow, prov_store *store);

#endif
