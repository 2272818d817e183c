/* Checks of the whole pipeline before any step runs. Each step's command makes the same checks, but
 * by then earlier steps have run. */
#ifndef PROV__PIPELINE_RUN_CHECKS_H
#define PROV__PIPELINE_RUN_CHECKS_H

#include "pipeline/make_state.h"

/* Fails if clearing the outputs of a wanted step would remove the pipeline's file, or git's. */
int prov__make_check_outputs(const prov__make *make);

/* Fails if a step that has work to do takes an input which neither exists nor is made by a step.
 * If a watched step may yet write it, it becomes the step's `awaited_input` instead. */
int prov__make_check_inputs(prov__make *make, prov_store *store);

#endif
