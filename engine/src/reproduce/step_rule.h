/* Writing a step of a lineage as a step of a pipeline, with the same key wherever a pipeline can
 * say that. */
#ifndef PROV__REPRODUCE_STEP_RULE_H
#define PROV__REPRODUCE_STEP_RULE_H

#include "reproduce/lineage.h"

/* A pipeline has no other way to write "{{" than as a value, which goes by this name. */
#define PROV__BRACES_VALUE "braces"

typedef struct prov__rule_context {
    const json_t *needs;            /* the names of the steps that feed it */
    const json_t *writers;          /* from each path to how many steps write at it or below it */
    const prov__tree *first_inputs; /* of all the steps */
    const char *stdin_name;         /* NULL if it has no standard input */
    bool uses_braces;               /* is set if it needs the value PROV__BRACES_VALUE */
} prov__rule_context;

/* Fills in the empty object `rule`. */
int prov__step_rule(json_t *rule, const prov__lineage_step *step, prov__rule_context *context);

/* Whether its key will differ, so that it must run once. */
bool prov__step_rule_changes_key(const prov__lineage_step *step);

#endif
