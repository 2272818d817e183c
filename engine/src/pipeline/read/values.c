#include "pipeline/read/values.h"

#include <prov/text.h>
#include <string.h>

#include "base/error.h"
#include "command/named_values.h"
#include "pipeline/read/document.h"
#include "value/value.h"

/* ---- Choosing ---- */

/* Only what the file declares can be set, so that a mistyped name is caught. `configuration` is
 * NULL for the caller's own values. */
static int check_declared(const prov_pipeline *pipeline, json_t *values, const char *configuration)
{
    const char *name;
    json_t *value;

    json_object_foreach (values, name, value) {
        if (json_object_get(pipeline->values, name))
            continue;

        char suggestion[PROV__SUGGESTION_SIZE];
        const char *advice = "; give its default under \"values\"";
        const char *const *place =
            configuration ? PROV__AT("configurations", configuration, name) : PROV__AT("values");

        if (json_object_size(pipeline->values) > 0)
            advice = prov__suggest(suggestion, name, pipeline->values);
        return prov__fail_at(pipeline, PROV_EINVAL, place, "there is no value '%s'%s", name,
                             advice);
    }
    return PROV_OK;
}

/* Checks all the configurations, and applies the one with this name, if any. */
static int apply_configuration(prov_pipeline *pipeline, const char *chosen_name)
{
    json_t *configurations = json_object_get(pipeline->document, "configurations");
    json_t *chosen = json_object_get(configurations, chosen_name);
    char suggestion[PROV__SUGGESTION_SIZE];
    const char *name;
    json_t *values;
    int rc;

    if (chosen_name && !chosen)
        return prov__fail_at(pipeline, PROV_ENOTFOUND, PROV__AT("configurations"),
                             "there is no configuration '%s'%s", chosen_name,
                             prov__suggest(suggestion, chosen_name, configurations));

    json_object_foreach (configurations, name, values)
        if ((rc = check_declared(pipeline, values, name)) < 0)
            return rc;

    if (chosen && json_object_update(pipeline->values, chosen) < 0)
        return prov__fail_memory();
    return PROV_OK;
}

static int apply_overrides(prov_pipeline *pipeline, const char *text)
{
    json_t *overrides = NULL;
    int rc;

    if ((rc = prov_json_parse(&overrides, text, "the values")) < 0)
        goto done;
    if (!json_is_object(overrides)) {
        rc = prov__fail(PROV_EINVAL, "a pipeline's values are a JSON object");
        goto done;
    }
    if ((rc = check_declared(pipeline, overrides, NULL)) < 0)
        goto done;
    if (json_object_update(pipeline->values, overrides) < 0)
        rc = prov__fail_memory();

done:
    json_decref(overrides);
    return rc;
}

int prov__values_choose(prov_pipeline *pipeline, const char *configuration, const char *overrides)
{
    json_t *defaults = json_object_get(pipeline->document, "values");
    int rc;

    pipeline->values = defaults ? json_copy(defaults) : json_object();
    if (!pipeline->values)
        return prov__fail_memory();

    if ((rc = apply_configuration(pipeline, configuration)) < 0)
        return rc;
    return apply_overrides(pipeline, overrides ? overrides : "{}");
}

/* ---- Text ---- */

bool prov__is_value_name(const char *name)
{
    return *name && strspn(name, PROV__NAME_CHARACTERS) == strlen(name);
}

json_t *prov__scalar_text(const json_t *value)
{
    char number[PROV_DOUBLE_SIZE];

    if (json_is_string(value)) {
        const char *digits = prov__value_big_integer(value);

        return digits ? json_string(digits) : json_incref((json_t *)value);
    }
    if (json_is_integer(value))
        return json_sprintf("%" JSON_INTEGER_FORMAT, json_integer_value(value));
    if (json_is_real(value))
        return json_string(prov_double_format(number, json_real_value(value)));
    if (json_is_boolean(value))
        return json_string(json_is_true(value) ? "true" : "false");
    return NULL;
}

const char *prov__item(const json_t *value, size_t index)
{
    if (json_is_array(value))
        return json_string_value(json_array_get(value, index));
    return index == 0 ? json_string_value(value) : NULL;
}
