/* Running the steps until all are current.
 *
 * What a step needs may show only when it has run, and so it may run too early. The steps therefore
 * run in rounds. After each, those whose inputs have changed since are taken up again. */
#ifndef PROV__PIPELINE_RUN_ROUNDS_H
#define PROV__PIPELINE_RUN_ROUNDS_H

#include "pipeline/make_state.h"

/* Does the pending steps, as calls of `workflow`, which is running on `store`. Fails as
 * prov_pipeline_make() does. */
int prov__make_run_rounds(prov__make *make, prov_process *workflow, prov_store *store);

#endif
