/* The keys of a pipeline, and what each takes. engine/prov.schema.json says the same to editors. */
#include "pipeline/pipeline.h"
#include <string.h>

typedef enum shape {
    TEXT,
    FLAG,
    STRINGS,
    NAMED,
    VARIABLES,
    STATUSES,
    SWEEP,
    OBJECT,
    OBJECTS
} shape;

typedef struct key {
    const char *name;
    shape shape;
} key;

static const key top_keys[] = {
    {"$schema", TEXT},           {"description", TEXT}, {"inputs", STRINGS},
    {"env", VARIABLES},          {"runtime", STRINGS},  {"values", OBJECT},
    {"configurations", OBJECTS}, {"steps", OBJECTS},    {0}};

static const key step_keys[] = {{"run", STRINGS},
                                {"in", STRINGS},
                                {"out", STRINGS},
                                {"temporary", STRINGS},
                                {"needs", STRINGS},
                                {"each", SWEEP},
                                {"folder", TEXT},
                                {"cache", FLAG},
                                {"on", TEXT},
                                {"options", OBJECT},
                                {"env", VARIABLES},
                                {"secrets", STRINGS},
                                {"params", NAMED},
                                {"unkeyed", NAMED},
                                {"runtime", STRINGS},
                                {"tools", STRINGS},
                                {"code_id", TEXT},
                                {"stdin", TEXT},
                                {"ok_status", STATUSES},
                                {"trace", FLAG},
                                {"hermetic", FLAG},
                                {"allow_network", FLAG},
                                {"allow_incomplete", FLAG},
                                {"description", TEXT},
                                {0}};

const char *prov__item(const json_t *value, size_t index)
{
    return json_string_value(json_is_array(value) ? json_array_get(value, index)
                             : index == 0         ? value
                                                  : NULL);
}

static bool item_fits(shape s, const json_t *item)
{
    if (s == STATUSES)
        return json_is_integer(item) && json_integer_value(item) >= 0 &&
               json_integer_value(item) < 256;
    return s == OBJECTS ? json_is_object(item)
                        : json_is_string(item) || json_is_number(item) ||
                              (s != STRINGS && json_is_boolean(item));
}

static bool fits(shape s, json_t *value)
{
    const char *name;
    json_t *item;
    size_t i;

    if (s != SWEEP && s != OBJECT) {
        json_array_foreach (value, i, item)
            if (!item_fits(s, item))
                return false;
        json_object_foreach (value, name, item)
            if (!item_fits(s, item))
                return false;
    }
    switch (s) {
    case TEXT:
        return json_is_string(value);
    case FLAG:
        return json_is_boolean(value);
    case STRINGS:
        return json_is_string(value) || json_is_array(value);
    case STATUSES:
        return json_is_array(value);
    case VARIABLES:
        return json_is_string(value) || json_is_array(value) || json_is_object(value);
    case SWEEP:
        return json_is_string(value) || json_is_object(value);
    default:
        return json_is_object(value);
    }
}

static int unknown_key(const prov_pipeline *p, const char *const *place, const char *name,
                       const key *keys)
{
    static const char *const elsewhere[][2] = {
        {"inputs", "in"},  {"input", "in"},        {"outputs", "out"},
        {"output", "out"}, {"command", "run"},     {"cmd", "run"},
        {"shell", "run"},  {"dependsOn", "needs"}, {"cwd", "folder"}};
    json_t *known = json_object();
    const char *meant = name;
    char advice[256];
    int rc;

    for (size_t i = 0; i < PROV__COUNT(elsewhere) && keys == step_keys; i++)
        meant = strcmp(name, elsewhere[i][0]) == 0 ? elsewhere[i][1] : meant;
    for (; keys->name; keys++)
        (void)json_object_set(known, keys->name, json_null());
    rc = prov__fail_at(p, PROV_EINVAL, place, "unknown key '%s'%s", name,
                       prov__suggest(advice, meant, known));
    json_decref(known);
    return rc;
}

static int check_object(const prov_pipeline *p, const char *rule, json_t *object, const key *keys)
{
    static const char *const wanted[] = {"a string",
                                         "true or false",
                                         "a string or a list of strings",
                                         "an object of strings and numbers",
                                         "a list of names, or an object of values",
                                         "a list of exit statuses",
                                         "an object of lists or ranges, or the name of a CSV file",
                                         "an object",
                                         "an object of objects"};
    const char *name;
    json_t *value;

    json_object_foreach (object, name, value) {
        const char *place[] = {rule ? "steps" : name, rule, name, NULL};
        const key *k = keys;

        while (k->name && strcmp(k->name, name) != 0)
            k++;
        if (!k->name)
            return unknown_key(p, place, name, keys);
        if (!fits(k->shape, value))
            return prov__fail_at(p, PROV_EINVAL, place, "'%s' must be %s", name, wanted[k->shape]);
    }
    return PROV_OK;
}

int prov__keys_check(const prov_pipeline *p)
{
    int rc = check_object(p, NULL, p->document, top_keys);
    const char *name;
    json_t *rule;

    if (rc == PROV_OK && !json_object_get(p->document, "steps"))
        return prov__fail_at(p, PROV_EINVAL, NULL, "a pipeline is an object with \"steps\"");
    json_object_foreach (json_object_get(p->document, "steps"), name, rule) {
        if (rc < 0 || (rc = check_object(p, name, rule, step_keys)) < 0)
            break;
        if (!*name || strchr(name, '['))
            rc = prov__fail_at(p, PROV_EINVAL, PROV__AT("steps", name),
                               "a step's name is not empty, and holds no '['");
        else if (!json_string_length(json_object_get(rule, "run")) &&
                 !json_array_size(json_object_get(rule, "run")))
            rc = prov__fail_at(p, PROV_EINVAL, PROV__AT("steps", name),
                               "the step '%s' needs \"run\": a shell line, or a list of arguments",
                               name);
    }
    return rc;
}
