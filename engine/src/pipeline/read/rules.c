#include "pipeline/read/rules.h"

#include "value/value.h"

int prov__rule_set_steps(prov_pipeline *pipeline, const char *rule, prov__step_range steps)
{
    json_t *pair = json_pack("[II]", (json_int_t)steps.first, (json_int_t)steps.count);

    if (steps.count == 0)
        pipeline->has_empty_sweep = true;
    return prov__value_set(pipeline->rules, rule, pair);
}

bool prov__rule_find_steps(prov__step_range *out, const prov_pipeline *pipeline, const char *name,
                           size_t length)
{
    const json_t *pair = json_object_getn(pipeline->rules, name, length);

    out->first = (size_t)json_integer_value(json_array_get(pair, 0));
    out->count = (size_t)json_integer_value(json_array_get(pair, 1));
    return pair != NULL;
}

const json_t *prov__rule_of(const prov_pipeline *pipeline, const prov__step *step)
{
    return json_object_get(json_object_get(pipeline->document, "steps"), step->rule);
}
