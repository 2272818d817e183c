/* The order of the steps: each after those that it needs. */
#ifndef PROV__PIPELINE_PLAN_ORDER_H
#define PROV__PIPELINE_PLAN_ORDER_H

#include "pipeline/types.h"

/* Sets each step's `before` and `after`, and the pipeline's `order`. The products must be listed.
 * Fails if the steps form a cycle. */
int prov__pipeline_order(prov_pipeline *pipeline);

#endif
