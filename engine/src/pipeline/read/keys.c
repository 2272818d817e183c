#include "pipeline/read/keys.h"

#include <string.h>

#include "base/array.h"
#include "pipeline/read/document.h"

#define EXIT_STATUS_MAX 255

typedef enum key_type {
    TEXT,
    FLAG,
    STRINGS,
    NAMED,
    VARIABLES,
    STATUSES,
    SWEEP,
    OBJECT,
    OBJECTS
} key_type;

static const char *const type_descriptions[] = {
    [TEXT] = "a string",
    [FLAG] = "true or false",
    [STRINGS] = "a string or a list of strings",
    [NAMED] = "an object of strings and numbers",
    [VARIABLES] = "a list of names, or an object of values",
    [STATUSES] = "a list of exit statuses",
    [SWEEP] = "an object of lists or ranges, or the name of a CSV file",
    [OBJECT] = "an object",
    [OBJECTS] = "an object of objects",
};

typedef struct known_key {
    const char *name; /* NULL ends a table */
    key_type type;
} known_key;

static const known_key top_keys[] = {
    {.name = "$schema", .type = TEXT},
    {.name = "description", .type = TEXT},
    {.name = "inputs", .type = STRINGS},
    {.name = "env", .type = VARIABLES},
    {.name = "runtime", .type = STRINGS},
    {.name = "values", .type = OBJECT},
    {.name = "configurations", .type = OBJECTS},
    {.name = "steps", .type = OBJECTS},
    {.name = NULL},
};

static const known_key step_keys[] = {
    {.name = "run", .type = STRINGS},
    {.name = "in", .type = STRINGS},
    {.name = "out", .type = STRINGS},
    {.name = "temporary", .type = STRINGS},
    {.name = "needs", .type = STRINGS},
    {.name = "each", .type = SWEEP},
    {.name = "folder", .type = TEXT},
    {.name = "cache", .type = FLAG},
    {.name = "on", .type = TEXT},
    {.name = "options", .type = OBJECT},
    {.name = "env", .type = VARIABLES},
    {.name = "secrets", .type = STRINGS},
    {.name = "params", .type = NAMED},
    {.name = "unkeyed", .type = NAMED},
    {.name = "runtime", .type = STRINGS},
    {.name = "tools", .type = STRINGS},
    {.name = "code_id", .type = TEXT},
    {.name = "stdin", .type = TEXT},
    {.name = "ok_status", .type = STATUSES},
    {.name = "trace", .type = FLAG},
    {.name = "hermetic", .type = FLAG},
    {.name = "allow_network", .type = FLAG},
    {.name = "allow_incomplete", .type = FLAG},
    {.name = "description", .type = TEXT},
    {.name = NULL},
};

/* What other tools call the keys of a step. */
static const struct {
    const char *theirs;
    const char *ours;
} synonyms[] = {
    {.theirs = "inputs", .ours = "in"},   {.theirs = "input", .ours = "in"},
    {.theirs = "outputs", .ours = "out"}, {.theirs = "output", .ours = "out"},
    {.theirs = "command", .ours = "run"}, {.theirs = "cmd", .ours = "run"},
    {.theirs = "shell", .ours = "run"},   {.theirs = "dependsOn", .ours = "needs"},
    {.theirs = "cwd", .ours = "folder"},
};

/* ---- Types ---- */

static bool item_fits(key_type type, const json_t *item)
{
    switch (type) {
    case SWEEP:
    case OBJECT:
        return true; /* their items are checked where they are used */
    case OBJECTS:
        return json_is_object(item);
    case STATUSES:
        return json_is_integer(item) && json_integer_value(item) >= 0 &&
               json_integer_value(item) <= EXIT_STATUS_MAX;
    case STRINGS:
        return json_is_string(item) || json_is_number(item);
    default:
        return json_is_string(item) || json_is_number(item) || json_is_boolean(item);
    }
}

static bool items_fit(key_type type, json_t *value)
{
    const char *name;
    json_t *member;

    for (size_t i = 0; i < json_array_size(value); i++)
        if (!item_fits(type, json_array_get(value, i)))
            return false;

    json_object_foreach (value, name, member)
        if (!item_fits(type, member))
            return false;
    return true;
}

static bool value_fits(key_type type, json_t *value)
{
    if (!items_fit(type, value))
        return false;

    switch (type) {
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

/* ---- Names ---- */

static const known_key *find_key(const known_key *table, const char *name)
{
    for (const known_key *key = table; key->name; key++)
        if (strcmp(key->name, name) == 0)
            return key;
    return NULL;
}

static const char *translate_synonym(const char *name)
{
    for (size_t i = 0; i < PROV__COUNT(synonyms); i++)
        if (strcmp(name, synonyms[i].theirs) == 0)
            return synonyms[i].ours;
    return name;
}

static int fail_unknown_key(const prov_pipeline *pipeline, const char *const *place,
                            const char *name, const known_key *table)
{
    const char *meant = table == step_keys ? translate_synonym(name) : name;
    char suggestion[PROV__SUGGESTION_SIZE];
    json_t *names = json_object();

    for (const known_key *key = table; key->name; key++)
        (void)json_object_set(names, key->name, json_null());
    prov__suggest(suggestion, meant, names);
    json_decref(names);

    return prov__fail_at(pipeline, PROV_EINVAL, place, "unknown key '%s'%s", name, suggestion);
}

/* `rule` names the object, or is NULL for the whole document. */
static int check_members(const prov_pipeline *pipeline, const char *rule, json_t *object)
{
    const known_key *table = rule ? step_keys : top_keys;
    const char *name;
    json_t *value;

    json_object_foreach (object, name, value) {
        const char *const *place = rule ? PROV__AT("steps", rule, name) : PROV__AT(name);
        const known_key *key = find_key(table, name);

        if (!key)
            return fail_unknown_key(pipeline, place, name, table);
        if (!value_fits(key->type, value))
            return prov__fail_at(pipeline, PROV_EINVAL, place, "'%s' must be %s", name,
                                 type_descriptions[key->type]);
    }
    return PROV_OK;
}

static int check_rule(const prov_pipeline *pipeline, const char *name, json_t *rule)
{
    const json_t *run = json_object_get(rule, "run");
    int rc;

    if ((rc = check_members(pipeline, name, rule)) < 0)
        return rc;

    /* A bracket begins the point in the name of a sweep's step. */
    if (!*name || strchr(name, '['))
        return prov__fail_at(pipeline, PROV_EINVAL, PROV__AT("steps", name),
                             "a step's name is not empty, and holds no '['");
    if (json_string_length(run) == 0 && json_array_size(run) == 0)
        return prov__fail_at(pipeline, PROV_EINVAL, PROV__AT("steps", name),
                             "the step '%s' needs \"run\": a shell line, or a list of arguments",
                             name);
    return PROV_OK;
}

int prov__keys_check(const prov_pipeline *pipeline)
{
    json_t *rules = json_object_get(pipeline->document, "steps");
    const char *name;
    json_t *rule;
    int rc;

    if ((rc = check_members(pipeline, NULL, pipeline->document)) < 0)
        return rc;
    if (!rules)
        return prov__fail_at(pipeline, PROV_EINVAL, NULL, "a pipeline is an object with \"steps\"");

    json_object_foreach (rules, name, rule)
        if ((rc = check_rule(pipeline, name, rule)) < 0)
            return rc;
    return PROV_OK;
}
