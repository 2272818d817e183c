/* Asking the remotes about many ready steps at once, which saves a round trip for each. */
#ifndef PROV__PIPELINE_RUN_PREFETCH_H
#define PROV__PIPELINE_RUN_PREFETCH_H

#include "pipeline/run/scheduler.h"

/* Asks about the steps at the front of a queue, unless that has been done. `store` is the thread's
 * handle. The caller holds state_lock, which is released meanwhile: the queue may have changed when
 * this returns. */
void prov__queue_prefetch(prov__scheduler *scheduler, prov__queue *queue, prov_store *store);

#endif
