/* From a file to its steps. */
#include "pipeline/read/fill.h"
#include "pipeline/pipeline.h"
#include "value/value.h"
#include <stdlib.h>

/* Only what the file declares can be set, so that a mistyped name is caught. */
static int override(prov_pipeline *p, json_t *values, const char *configuration)
{
    char advice[256];
    const char *name;
    json_t *value;

    json_object_foreach (values, name, value)
        if (!json_object_get(p->values, name))
            return prov__fail_at(p, PROV_EINVAL,
                                 configuration ? PROV__AT("configurations", configuration, name)
                                               : PROV__AT("values"),
                                 "there is no value '%s'%s", name,
                                 json_object_size(p->values)
                                     ? prov__suggest(advice, name, p->values)
                                     : "; give its default under \"values\"");
    return PROV_OK;
}

static int choose_values(prov_pipeline *p, const char *configuration, const char *text)
{
    json_t *all = json_object_get(p->document, "configurations"),
           *chosen = json_object_get(all, configuration), *given = NULL, *values;
    char advice[256];
    const char *name;
    int rc = PROV_OK;

    values = json_object_get(p->document, "values");
    if (!(p->values = values ? json_copy(values) : json_object()))
        return prov__fail_memory();
    if (configuration && !chosen)
        return prov__fail_at(p, PROV_ENOTFOUND, PROV__AT("configurations"),
                             "there is no configuration '%s'%s", configuration,
                             prov__suggest(advice, configuration, all));
    json_object_foreach (all, name, values)
        rc = rc < 0 ? rc : override(p, values, name);
    if (rc == PROV_OK &&
        (rc = prov_json_parse(&given, text ? text : "{}", "the values")) == PROV_OK)
        rc = json_is_object(given)
                 ? override(p, given, NULL)
                 : prov__fail(PROV_EINVAL, "a pipeline's values are a JSON object");
    if (rc == PROV_OK && ((chosen && json_object_update(p->values, chosen) < 0) ||
                          json_object_update(p->values, given) < 0))
        rc = prov__fail_memory();
    json_decref(given);
    return rc;
}

static int add_step(prov_pipeline *p, const char *rule, json_t *point)
{
    prov__buffer name = {0};
    const char *key, *before = "[";
    prov__step *step;
    json_t *value;
    int rc = PROV__RESERVE(&p->steps);

    if (rc < 0)
        return rc;
    *(step = &p->steps.items[p->steps.count++]) = (prov__step){.rule = rule};
    prov__buffer_text(&name, rule);
    json_object_foreach (point, key, value) {
        prov__buffer_printf(&name, "%s%s=%s", before, key, json_string_value(value));
        before = ",";
    }
    prov__buffer_text(&name, *before == ',' ? "]" : "");
    return (rc = prov__buffer_take(&step->name, &name)) < 0 ? rc : prov__step_fill(step, p, point);
}

static int add_rule(prov_pipeline *p, const char *rule, const json_t *keys)
{
    json_t *points;
    int rc = prov__sweep_points(&points, p, rule, json_object_get(keys, "each"));

    if (rc == PROV_OK)
        rc = prov__value_set(
            p->rules, rule,
            json_pack("[II]", (json_int_t)p->steps.count, (json_int_t)json_array_size(points)));
    for (size_t i = 0; i < json_array_size(points) && rc == PROV_OK; i++)
        rc = add_step(p, rule, json_array_get(points, i));
    json_decref(points);
    return rc;
}

int prov_pipeline_load(prov_pipeline **out, const char *path, const char *configuration,
                       const char *values)
{
    prov_pipeline *p;
    const char *rule;
    json_t *keys;
    int rc;

    if (!out)
        return prov__fail_null();
    if (!(*out = p = calloc(1, sizeof *p)))
        return prov__fail_memory();
    p->rules = json_object();
    if ((rc = prov__document_read(p, path)) == PROV_OK && (rc = prov__keys_check(p)) == PROV_OK)
        rc = choose_values(p, configuration, values);
    json_object_foreach (json_object_get(p->document, "steps"), rule, keys)
        rc = rc < 0 ? rc : add_rule(p, rule, keys);
    if (rc < 0 || (rc = prov__pipeline_order(p)) < 0) {
        prov_pipeline_free(p);
        *out = NULL;
    }
    return rc;
}

void prov_pipeline_free(prov_pipeline *pipeline)
{
    if (!pipeline)
        return;
    for (size_t i = 0; i < pipeline->steps.count; i++) {
        prov__step *step = &pipeline->steps.items[i];

        json_decref(step->keys);
        json_decref(step->values);
        prov__ids_clear(&step->before);
        prov__ids_clear(&step->after);
        free(step->name);
        free(step->folder);
    }
    for (size_t i = 0; i < pipeline->products.count; i++)
        free(pipeline->products.items[i].path);
    json_decref(pipeline->document);
    json_decref(pipeline->values);
    json_decref(pipeline->rules);
    prov__ids_clear(&pipeline->order);
    free(pipeline->steps.items);
    free(pipeline->products.items);
    free(pipeline->path);
    free(pipeline->folder);
    free(pipeline->text);
    free(pipeline);
}

const char *prov_pipeline_folder(const prov_pipeline *pipeline)
{
    return pipeline ? pipeline->folder : NULL;
}

static int describe_step(json_t *list, const prov_pipeline *p, const prov__step *step)
{
    json_t *item =
        json_pack("{ss so s[]}", "name", step->name, "values", json_copy(step->values), "after");
    int rc = prov__value_append(list, item);

    if (rc == PROV_OK && json_object_update(item, step->keys) < 0)
        rc = prov__fail_memory();
    for (size_t i = 0; i < step->before.count && rc == PROV_OK; i++)
        rc = prov__value_append(json_object_get(item, "after"),
                                json_string(p->steps.items[step->before.items[i]].name));
    return rc;
}

int prov_pipeline_describe(char **json, const prov_pipeline *pipeline)
{
    json_t *list;
    int rc = PROV_OK;

    if (!json || !pipeline)
        return prov__fail_null();
    list = json_array();
    for (size_t i = 0; i < pipeline->order.count && rc == PROV_OK; i++)
        rc = describe_step(list, pipeline, &pipeline->steps.items[pipeline->order.items[i]]);
    return prov__value_hand_over(json, list, rc);
}
