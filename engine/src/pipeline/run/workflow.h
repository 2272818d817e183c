/* Recording a make as a workflow, which calls the steps that have work to do, and returns the
 * outputs of all the wanted steps. */
#ifndef PROV__PIPELINE_RUN_WORKFLOW_H
#define PROV__PIPELINE_RUN_WORKFLOW_H

#include "pipeline/make_state.h"

/* Does the steps that the survey left. Fails as prov_pipeline_make() does. */
int prov__make_run_workflow(prov__make *make, prov_store *store);

#endif
