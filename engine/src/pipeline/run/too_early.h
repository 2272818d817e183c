/* Whether a step may have failed only because it ran before the step that makes its input. */
#ifndef PROV__PIPELINE_RUN_TOO_EARLY_H
#define PROV__PIPELINE_RUN_TOO_EARLY_H

#include "pipeline/run/scheduler.h"

/* For a step whose command has just failed with `rc`. Gives words for what it may lack, which the
 * caller frees, or NULL if the failure stands. Call it with no lock held. */
char *prov__step_find_lack(prov__scheduler *scheduler, size_t index, const prov_process *process,
                           int rc);

#endif
