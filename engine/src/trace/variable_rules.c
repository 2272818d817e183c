#include "trace/variable_rules.h"

#include "identity/known.h"
#include "store/settings.h"

int prov__variable_rules_load(prov__variable_rules *out, const prov__trace_scope *scope)
{
    json_t *changes;
    int rc = prov__config_changes(&changes, scope->core);

    *out = (prov__variable_rules){
        .scope = scope,
        .ignored = json_incref(json_object_get(changes, "run.ignored_variables")),
        .counted = json_incref(json_object_get(changes, "run.counted_variables")),
    };
    json_decref(changes);
    return rc;
}

static bool fits_any(const json_t *patterns, const char *name)
{
    for (size_t i = 0; i < json_array_size(patterns); i++) {
        const char *pattern = json_string_value(json_array_get(patterns, i));

        if (pattern && prov__known_pattern_matches(pattern, name))
            return true;
    }
    return false;
}

bool prov__variable_is_ignored(const prov__variable_rules *rules, const char *name)
{
    if (prov__strings_contain(rules->scope->settled_variables, name))
        return true;
    if (fits_any(rules->counted, name))
        return false;
    return fits_any(rules->ignored, name) ||
           prov__known_of_subject(PROV__FACT_INCIDENTAL_VARIABLE, name);
}

void prov__variable_rules_clear(prov__variable_rules *rules)
{
    json_decref(rules->ignored);
    json_decref(rules->counted);
}
