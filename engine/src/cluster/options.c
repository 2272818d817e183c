/* The options of a job, or of a command on a computer, which are attributes of its node. */
#include <math.h>
#include <prov/hash.h>
#include <prov/job.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "cluster/cluster.h"
#include "node/hash.h"
#include "value/value.h"

typedef enum shape {
    COUNT,
    INTEGER,
    SECONDS,
    BYTES,
    WORD,
    TEXT,
    LINES,
    VARIABLES
} shape;

typedef struct option {
    const char *key;
    shape shape;
    bool hashed;
} option;

static const option options[] = {
    {"nodes", COUNT, true},         {"processes", COUNT, true},  {"threads", COUNT, true},
    {"gpus", COUNT, true},          {"env", VARIABLES, true},    {"modules", LINES, true},
    {"prepend", TEXT, true},        {"directives", LINES, true}, {"queue", WORD, false},
    {"account", WORD, false},       {"qos", WORD, false},        {"priority", INTEGER, false},
    {"time_limit", SECONDS, false}, {"memory", BYTES, false}};

static bool is_command(const prov_node *node)
{
    return strcmp(node->type, "calculation.command") == 0;
}

/* A command's `env` is its own. */
static const option *find_option(const prov_node *node, const char *key)
{
    for (size_t i = 0; i < PROV__COUNT(options); i++)
        if (strcmp(options[i].key, key) == 0 &&
            !(options[i].shape == VARIABLES && is_command(node)))
            return &options[i];
    return NULL;
}

static bool is_line(const json_t *value)
{
    return json_string_length(value) > 0 && !prov__value_big_integer(value) &&
           !strpbrk(json_string_value(value), "\r\n");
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
        if (!is_line(item))
            return false;
    switch (o->shape) {
    case INTEGER:
        return json_is_integer(value);
    case WORD:
        return is_line(value);
    case TEXT:
        return json_is_string(value);
    case LINES:
        return json_is_array(value);
    case VARIABLES:
        return json_is_object(value);
    default:
        return json_integer_value(value) > 0;
    }
}

/* "90s", "30m", "1.5h" or "2d"; or HOURS:MINUTES:SECONDS, perhaps after "DAYS-". 0 for all else. */
static int64_t seconds_of(const char *text)
{
    static const char units[] = "smhd";
    static const double scales[] = {1, 60, 3600, 86400};
    double parts[4] = {0}, total;
    const char *at = text;

    if (prov_double_parse(&total, &at, text) == PROV_OK && *at && !at[1] && strchr(units, *at))
        return total > 0 && total < 1e9 ? (int64_t)ceil(total * scales[strchr(units, *at) - units])
                                        : 0;
    for (size_t i = strchr(text, '-') ? 0 : 1; i < 4; i++, text = at + 1)
        if (prov_double_parse(&parts[i], &at, text) < 0 || *at != "-::"[i] ||
            !(parts[i] >= 0 && parts[i] < 1e9))
            return 0;
    return (int64_t)(((parts[0] * 24 + parts[1]) * 60 + parts[2]) * 60 + parts[3]);
}

/* As it is stored: a time in seconds, a size in bytes, a lone line as a list, a name as text. */
static json_t *normal(const option *o, json_t *value)
{
    const char *text = json_string_value(value);
    int64_t size;

    if (text && o->shape == SECONDS)
        return json_integer(seconds_of(text));
    if (text && o->shape == BYTES && prov_size_parse(&size, text) == PROV_OK)
        return json_integer(size);
    if (json_is_integer(value) && o->shape == WORD)
        return json_sprintf("%" JSON_INTEGER_FORMAT, json_integer_value(value));
    return text && o->shape == LINES ? json_pack("[O]", value) : json_incref(value);
}

static int no_such_option(const prov_node *node, const char *key)
{
    prov__buffer known = {0};
    int rc;

    for (size_t i = 0; i < PROV__COUNT(options); i++)
        if (find_option(node, options[i].key))
            prov__buffer_printf(&known, "%s, ", options[i].key);
    rc = prov__fail(PROV_EINVAL, "there is no job option '%s'; the options are %sunhashed", key,
                    known.failed ? "" : known.bytes);
    prov__buffer_clear(&known);
    return rc;
}

static int set_option(prov_node *node, const char *key, json_t *value)
{
    static const char *const wanted[] = {"a positive integer",
                                         "an integer",
                                         "a time such as 30m, 2h or 01:30:00",
                                         "a size such as 4G",
                                         "one line of text",
                                         "text",
                                         "a list of one-line strings",
                                         "an object from names of variables to strings"};
    const option *o = find_option(node, key);
    int rc = o ? prov__node_put(node, key, normal(o, value)) : no_such_option(node, key);

    if (rc < 0 || !o)
        return rc;
    if (!fits(o, json_object_get(node->attributes, key)))
        return prov__fail(PROV_EINVAL, "the option '%s' must be %s", key, wanted[o->shape]);
    return o->hashed ? PROV_OK : prov_node_ignore_attribute(node, key);
}

int prov__options_settle(prov_node *node, const prov_site *site)
{
    const char *key, *prelude = prov__site_setting(site, "prepend");
    json_t *value;
    int rc = prelude ? prov_node_set_str(node, "computer_prepend", prelude) : PROV_OK;

    for (size_t i = 0; i < PROV__COUNT(options) && rc == PROV_OK; i++)
        if (find_option(node, options[i].key) &&
            (value = json_object_get(node->attributes, options[i].key)))
            rc = set_option(node, options[i].key, value);
    json_object_foreach (prov__value_at(site->computer, "settings.options"), key, value)
        if (rc == PROV_OK && !json_object_get(node->attributes, key) &&
            (rc = set_option(node, key, value)) < 0)
            rc = prov__fail(rc, "in the defaults of the computer '%s': %s", site->name,
                            prov_error_message());
    return rc;
}

static int leave_unhashed(prov_process *job, json_t *names)
{
    json_t *list = json_is_string(names) ? json_pack("[O]", names) : json_incref(names);
    int rc = json_is_array(list)
                 ? PROV_OK
                 : prov__fail(PROV_EINVAL, "the option 'unhashed' must be a list of names");

    for (size_t i = 0; i < json_array_size(list) && rc == PROV_OK; i++) {
        const char *name = json_string_value(json_array_get(list, i));

        name = name ? name : "";
        if (find_option(job->node, name))
            rc = prov_node_ignore_attribute(job->node, name);
        else if (job->kind->takes_input && job->kind->takes_input(job, name))
            rc = prov_node_ignore_input(job->node, name);
        else
            rc = prov__fail(PROV_EINVAL,
                            "'%s' in the option 'unhashed' is neither an option nor an input; "
                            "check its spelling",
                            name);
    }
    json_decref(list);
    return rc;
}

int prov_job_set_options(prov_process *job, const char *json)
{
    int rc = prov__process_check_open(job, NULL);
    json_t *given = NULL, *value;
    const char *key;

    if (rc == PROV_OK && !job->kind->poll)
        rc = prov__fail(
            PROV_ETYPE,
            "options apply only to a plugin's job, or to a command on a computer; '%s' is neither",
            job->node->process_type);
    if (rc == PROV_OK && (rc = prov_json_parse(&given, json, "the options")) == PROV_OK &&
        !json_is_object(given))
        rc = prov__fail(PROV_EINVAL, "a job's options are a JSON object");
    json_object_foreach (given, key, value)
        if (rc == PROV_OK)
            rc = strcmp(key, "unhashed") == 0 ? leave_unhashed(job, value)
                                              : set_option(job->node, key, value);
    json_decref(given);
    return prov__process_note(job, rc);
}

int prov__options_copy(prov_node *node, const prov_node *from)
{
    const char *key;
    json_t *value;
    int rc = PROV_OK;

    json_object_foreach (from->attributes, key, value)
        if (rc == PROV_OK && find_option(from, key) &&
            (rc = prov__node_put(node, key, json_incref(value))) == PROV_OK &&
            !prov__attribute_is_hashed(from, key))
            rc = prov_node_ignore_attribute(node, key);
    return rc;
}

int prov__options_format(char **out, const prov_node *node)
{
    json_t *chosen = json_object(), *value;
    const char *key;
    int rc = PROV_OK;

    json_object_foreach (node->attributes, key, value)
        if (rc == PROV_OK && find_option(node, key))
            rc = prov__value_set(chosen, key, json_incref(value));
    return prov__value_hand_over(out, chosen, rc);
}
