/* The points of a sweep: the rows of a table, or every combination of the values on its axes. */
#ifndef PROV__PIPELINE_READ_SWEEP_H
#define PROV__PIPELINE_READ_SWEEP_H

#include "pipeline/types.h"

/* Gives an array with an object of values, as text, for each point of a rule. `each` is the rule's
 * key of that name; without it there is one point, with no values. Free *out even after a
 * failure. A table may add to the pipeline's warnings. */
int prov__sweep_points(json_t **out, prov_pipeline *pipeline, const char *rule, const json_t *each);

#endif
