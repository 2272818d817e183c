#include "reproduce/misses.h"

#include <stdlib.h>
#include <unistd.h>

#include "reproduce/step_rule.h"

/* Why it is sure to run, or NULL. */
static const char *find_cause(const prov__lineage_step *step)
{
    if (prov__step_rule_changes_key(step))
        return "its command is written otherwise in a pipeline";
    if (prov__fact(step, "accepted"))
        return "an acceptance holds only in the store where it was given";
    if (prov__fact(step, "unkept_outputs"))
        return "the store did not keep all its outputs";
    if (prov__fact(step, "invalid"))
        return "its result cannot be served";
    return step->caveat;
}

/* A record does not tell a path that was made from the working folder, as Python makes them, from one
 * that would lead to the original from anywhere. So a hit needs both copies to match. */
static int warn_of_original(prov__warnings *warnings, const prov__lineage_step *step,
                            const char *origin)
{
    const char *changed = prov__fact_text(step, "changed_original");
    const char *output = prov__fact_text(step, "absolute_output");
    const char *input = prov__fact_text(step, "absolute_input");

    if (access(origin, X_OK) < 0)
        return PROV_OK;
    if (changed)
        return prov__warn(warnings, step, NULL,
                          "it will run again, as it read '%s' by an absolute path, and the "
                          "original of that has changed",
                          changed);
    if (output)
        return prov__warn(warnings, step, NULL,
                          "it wrote '%s' by an absolute path, so it may run again, and may then "
                          "write in the original project",
                          output);
    if (input)
        return prov__warn(warnings, step, NULL,
                          "it read '%s' by an absolute path, as Python does, so it will run again "
                          "if you change the original first",
                          input);
    return PROV_OK;
}

int prov__warn_of_miss(prov__warnings *warnings, const prov__lineage_step *step)
{
    const char *cause = find_cause(step);
    char *origin;
    int rc = PROV_OK;

    if (cause)
        rc = prov__warn(warnings, step, NULL, "it will run again, as %s", cause);
    if (rc == PROV_OK && prov__fact(step, "lists_project"))
        rc = prov__warn(warnings, step, NULL,
                        "it listed the project's folder, so it may run if the names there differ");
    if (rc < 0 || (cause && !prov__fact(step, "absolute_output")))
        return rc;

    if ((rc = prov__fact_bytes(&origin, step, "origin")) < 0)
        return rc;
    rc = warn_of_original(warnings, step, origin);
    free(origin);
    return rc;
}

int prov__warn_of_other_misses(prov__warnings *warnings, const prov_lineage *lineage)
{
    const json_t *warning;
    size_t i;
    int rc = PROV_OK;

    if (!lineage->store)
        return prov__warn(warnings, NULL, NULL, "a crate brings no store, so every step will run");

    json_array_foreach (lineage->warnings, i, warning)
        if (rc == PROV_OK && json_array_size(json_object_get(warning, "steps")) == 0)
            rc = prov__warn(warnings, NULL, NULL, "%s; the steps that used them will run again",
                            json_string_value(json_object_get(warning, "message")));
    return rc;
}
