/* Loading a pipeline from its file, describing it, and freeing it. */
#include <prov/pipeline.h>
#include <stdlib.h>

#include "base/array.h"
#include "base/buffer.h"
#include "base/error.h"
#include "base/host_state.h"
#include "pipeline/plan/order.h"
#include "pipeline/plan/products.h"
#include "pipeline/read/document.h"
#include "pipeline/read/fill.h"
#include "pipeline/read/keys.h"
#include "pipeline/read/rules.h"
#include "pipeline/read/sweep.h"
#include "pipeline/read/values.h"
#include "value/json_print.h"
#include "value/value.h"

/* Gives "RULE", or "RULE[NAME=VALUE,...]" for a point of a sweep. */
static int name_step(char **out, const char *rule, json_t *point)
{
    prov__buffer name = {0};
    const char *separator = "[";
    const char *variable;
    json_t *value;

    prov__buffer_text(&name, rule);
    json_object_foreach (point, variable, value) {
        prov__buffer_printf(&name, "%s%s=%s", separator, variable, json_string_value(value));
        separator = ",";
    }
    if (json_object_size(point) > 0)
        prov__buffer_text(&name, "]");
    return prov__buffer_take(out, &name);
}

static int add_step(prov_pipeline *pipeline, const char *rule, json_t *point)
{
    int rc;

    if ((rc = PROV__RESERVE(&pipeline->steps)) < 0)
        return rc;

    prov__step *step = &pipeline->steps.items[pipeline->steps.count++];
    *step = (prov__step){.rule = rule};

    if ((rc = name_step(&step->name, rule, point)) < 0)
        return rc;
    return prov__step_fill(step, pipeline, point);
}

static int add_steps_of_rule(prov_pipeline *pipeline, const char *rule, const json_t *keys)
{
    prov__step_range steps = {.first = pipeline->steps.count};
    json_t *points;
    int rc;

    if ((rc = prov__sweep_points(&points, pipeline, rule, json_object_get(keys, "each"))) < 0)
        goto done;

    steps.count = json_array_size(points);
    if ((rc = prov__rule_set_steps(pipeline, rule, steps)) < 0)
        goto done;

    for (size_t i = 0; i < steps.count; i++)
        if ((rc = add_step(pipeline, rule, json_array_get(points, i))) < 0)
            goto done;

done:
    json_decref(points);
    return rc;
}

static int load(prov_pipeline *pipeline, const char *path, const char *configuration,
                const char *values)
{
    const char *rule;
    json_t *keys;
    int rc;

    pipeline->rules = json_object();
    if ((rc = prov__document_read(pipeline, path)) < 0)
        return rc;
    if ((rc = prov__keys_check(pipeline)) < 0)
        return rc;
    if ((rc = prov__values_choose(pipeline, configuration, values)) < 0)
        return rc;

    json_object_foreach (json_object_get(pipeline->document, "steps"), rule, keys)
        if ((rc = add_steps_of_rule(pipeline, rule, keys)) < 0)
            return rc;

    if ((rc = prov__products_list(pipeline)) < 0)
        return rc;
    return prov__pipeline_order(pipeline);
}

int prov_pipeline_load(prov_pipeline **out, const char *path, const char *configuration,
                       const char *values)
{
    PROV__SET_HOST_ASIDE(host);
    int rc;

    if (!out)
        return prov__fail_null();
    *out = calloc(1, sizeof **out);
    if (!*out)
        return prov__fail_memory();

    if ((rc = load(*out, path, configuration, values)) < 0) {
        prov_pipeline_free(*out);
        *out = NULL;
    }
    return rc;
}

static void clear_step(prov__step *step)
{
    free(step->name);
    free(step->folder);
    json_decref(step->keys);
    json_decref(step->values);
    prov__ids_clear(&step->before);
    prov__ids_clear(&step->after);
}

void prov_pipeline_free(prov_pipeline *pipeline)
{
    if (!pipeline)
        return;

    for (size_t i = 0; i < pipeline->steps.count; i++)
        clear_step(&pipeline->steps.items[i]);
    free(pipeline->steps.items);

    for (size_t i = 0; i < pipeline->products.count; i++)
        free(pipeline->products.items[i].path);
    free(pipeline->products.items);

    prov__ids_clear(&pipeline->order);
    prov__strings_clear(&pipeline->warnings);
    json_decref(pipeline->document);
    json_decref(pipeline->values);
    json_decref(pipeline->rules);
    free(pipeline->path);
    free(pipeline->folder);
    free(pipeline->text);
    free(pipeline);
}

const char *prov_pipeline_folder(const prov_pipeline *pipeline)
{
    return pipeline ? pipeline->folder : NULL;
}

const char *prov_pipeline_warning(const prov_pipeline *pipeline, size_t index)
{
    if (!pipeline || index >= pipeline->warnings.count)
        return NULL;
    return pipeline->warnings.items[index];
}

static int describe_step(json_t *list, const prov_pipeline *pipeline, const prov__step *step)
{
    json_t *item =
        json_pack("{ss so s[]}", "name", step->name, "values", json_copy(step->values), "after");
    int rc;

    if ((rc = prov__value_append(list, item)) < 0)
        return rc;
    if (json_object_update(item, step->keys) < 0)
        return prov__fail_memory();

    for (size_t i = 0; i < step->before.count; i++) {
        const char *needed = pipeline->steps.items[step->before.items[i]].name;

        if ((rc = prov__value_append(json_object_get(item, "after"), json_string(needed))) < 0)
            return rc;
    }
    return PROV_OK;
}

int prov_pipeline_describe(char **json, const prov_pipeline *pipeline)
{
    if (!json || !pipeline)
        return prov__fail_null();

    json_t *list = json_array();
    int rc = PROV_OK;

    for (size_t i = 0; i < pipeline->order.count && rc == PROV_OK; i++)
        rc = describe_step(list, pipeline, &pipeline->steps.items[pipeline->order.items[i]]);
    return prov__value_hand_over(json, list, rc);
}
