/* Making the keys of one step from its rule: the values of its point in the sweep are filled in,
 * and what all steps share is added. */
#ifndef PROV__PIPELINE_READ_FILL_H
#define PROV__PIPELINE_READ_FILL_H

#include "pipeline/types.h"

/* Sets the step's keys, values and folder. Its rule must be set. A failure names the place in the
 * pipeline's file. */
int prov__step_fill(prov__step *step, const prov_pipeline *pipeline, const json_t *point);

#endif
