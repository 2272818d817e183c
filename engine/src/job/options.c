/* A job's options, which are attributes of its node. */
#include <string.h>

#include "hash.h"
#include "job.h"
#include "value.h"

typedef struct option {
    const char *key;
    json_type type;
    bool hashed;
} option;

static const option options[] = {
    {"processes", JSON_INTEGER, true},   {"threads", JSON_INTEGER, true},
    {"env", JSON_OBJECT, true},          {"prepend", JSON_STRING, true},
    {"directives", JSON_ARRAY, true},    {"queue", JSON_STRING, false},
    {"account", JSON_STRING, false},     {"priority", JSON_INTEGER, false},
    {"time_limit", JSON_INTEGER, false}, {"memory", JSON_INTEGER, false}};

static const option *find_option(const char *key)
{
    for (size_t i = 0; i < PROV__COUNT(options); i++)
        if (strcmp(options[i].key, key) == 0)
            return &options[i];
    return NULL;
}

static bool fits(const option *o, json_t *value)
{
    static const char name_characters[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_0123456789";
    const char *name;
    json_t *item;
    size_t i;

    json_object_foreach (value, name, item)
        if (!json_is_string(item) || !*name || name[strspn(name, name_characters)] ||
            strchr("0123456789", *name))
            return false;
    json_array_foreach (value, i, item)
        if (!json_is_string(item) || strchr(json_string_value(item), '\n'))
            return false;
    return json_typeof(value) == o->type &&
           !(o->hashed && json_is_integer(value) && json_integer_value(value) < 1);
}

int prov__job_options_check(prov_node *node)
{
    const char *key;
    json_t *value;
    int rc = PROV_OK;

    json_object_foreach (node->attributes, key, value) {
        const option *o = find_option(key);

        if (o && !fits(o, value))
            return prov__fail(PROV_EINVAL, "the option '%s' must be %s", key,
                              o->type == JSON_INTEGER  ? "a positive integer"
                              : o->type == JSON_STRING ? "a string"
                              : o->type == JSON_ARRAY
                                  ? "a list of one-line strings"
                                  : "an object from names of variables to strings");
        if (o && !o->hashed && rc == PROV_OK)
            rc = prov_node_ignore_attribute(node, key);
    }
    return rc;
}

static int leave_unhashed(prov_node *node, const json_t *names)
{
    int rc = json_is_array(names)
                 ? PROV_OK
                 : prov__fail(PROV_EINVAL, "the option 'unhashed' must be a list of names");

    for (size_t i = 0; i < json_array_size(names) && rc == PROV_OK; i++) {
        const char *name = json_string_value(json_array_get(names, i));

        rc = name && find_option(name) ? prov_node_ignore_attribute(node, name)
                                       : prov_node_ignore_input(node, name ? name : "");
    }
    return rc;
}

int prov_job_set_options(prov_process *job, const char *json)
{
    int rc = prov__process_check_open(job, &prov__job_kind);
    json_t *given = NULL, *value;
    const char *key;

    if (rc == PROV_OK && (rc = prov_json_parse(&given, json, "the options")) == PROV_OK &&
        !json_is_object(given))
        rc = prov__fail(PROV_EINVAL, "a job's options are a JSON object");
    json_object_foreach (given, key, value)
        if (rc == PROV_OK)
            rc =
                strcmp(key, "unhashed") == 0 ? leave_unhashed(job->node, value)
                : find_option(key)
                    ? prov__node_put(job->node, key, json_incref(value))
                    : prov__fail(PROV_EINVAL,
                                 "there is no job option '%s'; 'prov help launch' lists them", key);
    json_decref(given);
    return prov__process_note(job, rc);
}

int prov__job_again(prov_process **out, prov_node *node)
{
    prov__ports inputs = {0};
    const char *key;
    json_t *value;
    size_t i;
    int rc = prov_launch_new(out, node->store, node->process_type);

    json_object_foreach (node->attributes, key, value)
        if (rc == PROV_OK && find_option(key) &&
            (rc = prov__node_put((*out)->node, key, json_incref(value))) == PROV_OK &&
            !prov__attribute_is_hashed(node, key))
            rc = prov_node_ignore_attribute((*out)->node, key);
    json_array_foreach (json_object_get(node->recipe, PROV__IGNORED_INPUTS), i, value)
        if (rc == PROV_OK)
            rc = prov_node_ignore_input((*out)->node, json_string_value(value));
    if (rc == PROV_OK)
        rc = prov__node_ports(&inputs, node, PROV_INCOMING, PROV_LINKS_INPUT);
    for (i = 0; i < inputs.count && rc == PROV_OK; i++)
        if (strcmp(inputs.items[i].label, PROV__REPARSED) != 0)
            rc = prov_process_set_input(*out, inputs.items[i].label, inputs.items[i].node);
    prov__ports_clear(&inputs);
    return rc;
}
