/* Leftovers: the outputs of steps that are gone, such as the points of another configuration. A
 * glob must not gather them, or the result would depend on what was made before. */
#ifndef PROV__PIPELINE_RUN_LEFTOVERS_H
#define PROV__PIPELINE_RUN_LEFTOVERS_H

#include "pipeline/types.h"

/* Whether the step would gather any. */
int prov__leftovers_exist(bool *out, const prov_pipeline *pipeline, const prov__step *step,
                          prov_store *store);

/* Removes those that the step would gather, with a notice. */
int prov__leftovers_remove(const prov_pipeline *pipeline, const prov__step *step,
                           prov_store *store);

/* Warns of the first that the step gathers and that was never declared, and returns whether there is
 * one. It is not removed, as prov was never told that it may. Call it after a make has succeeded. */
bool prov__leftovers_warn(const prov_pipeline *pipeline, const prov__step *step, prov_store *store);

#endif
