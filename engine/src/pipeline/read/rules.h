/* Which steps each rule gave. The steps of one rule lie together in the pipeline's list. */
#ifndef PROV__PIPELINE_READ_RULES_H
#define PROV__PIPELINE_READ_RULES_H

#include "pipeline/types.h"

typedef struct prov__step_range {
    size_t first;
    size_t count;
} prov__step_range;

/* Notes the steps of a rule. */
int prov__rule_set_steps(prov_pipeline *pipeline, const char *rule, prov__step_range steps);

/* Finds the steps of the rule whose name is the first `length` bytes of `name`. False if there is
 * no such rule. */
bool prov__rule_find_steps(prov__step_range *out, const prov_pipeline *pipeline, const char *name,
                           size_t length);

/* A step's rule as the document has it, with no values filled in. */
const json_t *prov__rule_of(const prov_pipeline *pipeline, const prov__step *step);

#endif
