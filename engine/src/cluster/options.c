#include "cluster/options.h"

#include <math.h>
#include <string.h>

#include <prov/hash.h>
#include <prov/job.h>
#include <prov/text.h>

#include "base/array.h"
#include "base/error.h"
#include "base/host_state.h"
#include "node/attributes.h"
#include "node/hash.h"
#include "node/recipe.h"
#include "process/process.h"
#include "value/value.h"

#define TIME_NUMBER_LIMIT 1e9 /* on each number in a time, so that the sum cannot overflow */

typedef enum value_shape {
    SHAPE_COUNT,
    SHAPE_INTEGER,
    SHAPE_SECONDS,
    SHAPE_BYTES,
    SHAPE_LINE,
    SHAPE_TEXT,
    SHAPE_LINES,
    SHAPE_VARIABLES
} value_shape;

static const char *const shape_descriptions[] = {
    [SHAPE_COUNT] = "a positive integer",
    [SHAPE_INTEGER] = "an integer",
    [SHAPE_SECONDS] = "a time such as 30m, 2h or 01:30:00",
    [SHAPE_BYTES] = "a size such as 4G",
    [SHAPE_LINE] = "one line of text",
    [SHAPE_TEXT] = "text",
    [SHAPE_LINES] = "a list of one-line strings",
    [SHAPE_VARIABLES] = "an object from names of variables to strings",
};

typedef struct job_option {
    const char *name;
    value_shape shape;
    bool hashed;
} job_option;

static const job_option options[] = {
    {.name = "nodes", .shape = SHAPE_COUNT, .hashed = true},
    {.name = "processes", .shape = SHAPE_COUNT, .hashed = true},
    {.name = "threads", .shape = SHAPE_COUNT, .hashed = true},
    {.name = "gpus", .shape = SHAPE_COUNT, .hashed = true},
    {.name = "env", .shape = SHAPE_VARIABLES, .hashed = true},
    {.name = "modules", .shape = SHAPE_LINES, .hashed = true},
    {.name = "prepend", .shape = SHAPE_TEXT, .hashed = true},
    {.name = "directives", .shape = SHAPE_LINES, .hashed = true},
    {.name = "queue", .shape = SHAPE_LINE},
    {.name = "account", .shape = SHAPE_LINE},
    {.name = "qos", .shape = SHAPE_LINE},
    {.name = "priority", .shape = SHAPE_INTEGER},
    {.name = "time_limit", .shape = SHAPE_SECONDS},
    {.name = "memory", .shape = SHAPE_BYTES},
    {.name = "pack", .shape = SHAPE_COUNT},
};

/* A command has an attribute `env` of its own, which is not an option. */
static bool applies_to(const job_option *option, const prov_node *node)
{
    return option->shape != SHAPE_VARIABLES || strcmp(node->type, "calculation.command") != 0;
}

static const job_option *find_option(const prov_node *node, const char *name)
{
    for (size_t i = 0; i < PROV__COUNT(options); i++) {
        if (strcmp(options[i].name, name) == 0 && applies_to(&options[i], node))
            return &options[i];
    }
    return NULL;
}

/* ---- Checking a value ---- */

/* An integer beyond 64 bits is held as a string, but is not text. */
static bool is_line(const json_t *value)
{
    if (json_string_length(value) == 0 || prov__value_big_integer(value))
        return false;
    return !strpbrk(json_string_value(value), "\r\n");
}

static bool is_list_of_lines(const json_t *value)
{
    for (size_t i = 0; i < json_array_size(value); i++) {
        if (!is_line(json_array_get(value, i)))
            return false;
    }
    return json_is_array(value);
}

static bool is_variable_name(const char *name)
{
    static const char allowed[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_0123456789";
    bool starts_with_digit = *name >= '0' && *name <= '9';

    return *name && !starts_with_digit && strspn(name, allowed) == strlen(name);
}

static bool is_object_of_variables(json_t *value)
{
    const char *name;
    json_t *text;

    json_object_foreach (value, name, text) {
        if (!is_variable_name(name) || !json_is_string(text))
            return false;
    }
    return json_is_object(value);
}

static bool has_shape(json_t *value, value_shape shape)
{
    switch (shape) {
    case SHAPE_COUNT:
    case SHAPE_SECONDS:
    case SHAPE_BYTES:
        return json_integer_value(value) > 0;
    case SHAPE_INTEGER:
        return json_is_integer(value);
    case SHAPE_LINE:
        return is_line(value);
    case SHAPE_TEXT:
        return json_is_string(value);
    case SHAPE_LINES:
        return is_list_of_lines(value);
    case SHAPE_VARIABLES:
        return is_object_of_variables(value);
    }
    return false;
}

/* ---- The form in which a value is stored ---- */

/* The seconds in the unit "s", "m", "h" or "d"; 0 for any other text. */
static double seconds_in_unit(const char *unit)
{
    if (strcmp(unit, "s") == 0)
        return 1;
    if (strcmp(unit, "m") == 0)
        return 60;
    if (strcmp(unit, "h") == 0)
        return 60 * 60;
    if (strcmp(unit, "d") == 0)
        return 24 * 60 * 60;
    return 0;
}

/* Reads a number that is followed by `separator`, and moves *text past both. */
static bool read_clock_field(double *out, const char **text, char separator)
{
    const char *end = *text;

    if (prov_double_parse(out, &end, *text) < 0 || *end != separator)
        return false;
    *text = end + 1;
    return *out >= 0 && *out < TIME_NUMBER_LIMIT;
}

/* The seconds in HOURS:MINUTES:SECONDS, perhaps after "DAYS-"; 0 for any other text. */
static int64_t parse_clock_time(const char *text)
{
    double days = 0;
    double hours;
    double minutes;
    double seconds;

    if (strchr(text, '-') && !read_clock_field(&days, &text, '-'))
        return 0;
    if (!read_clock_field(&hours, &text, ':'))
        return 0;
    if (!read_clock_field(&minutes, &text, ':'))
        return 0;
    if (!read_clock_field(&seconds, &text, '\0'))
        return 0;
    return (int64_t)(((days * 24 + hours) * 60 + minutes) * 60 + seconds);
}

/* The seconds in a time such as "90s", "1.5h" or "01:30:00"; 0 for any other text. */
static int64_t parse_seconds(const char *text)
{
    const char *unit = text;
    double amount;

    if (prov_double_parse(&amount, &unit, text) < 0 || seconds_in_unit(unit) == 0)
        return parse_clock_time(text);
    if (amount > 0 && amount < TIME_NUMBER_LIMIT)
        return (int64_t)ceil(amount * seconds_in_unit(unit));
    return 0;
}

/* A time is stored in seconds, a size in bytes, a lone line as a list, and a name that looks like
 * a number as text. Returns a new reference, which has_shape() has yet to check. */
static json_t *stored_form(json_t *value, value_shape shape)
{
    const char *text = json_string_value(value);
    int64_t size;

    if (shape == SHAPE_SECONDS && text)
        return json_integer(parse_seconds(text));
    if (shape == SHAPE_BYTES && text && prov_size_parse(&size, text) == PROV_OK)
        return json_integer(size);
    if (shape == SHAPE_LINES && text)
        return json_pack("[O]", value);
    if (shape == SHAPE_LINE && json_is_integer(value))
        return json_sprintf("%" JSON_INTEGER_FORMAT, json_integer_value(value));
    return json_incref(value);
}

/* ---- Setting ---- */

static int fail_unknown_option(const prov_node *node, const char *name)
{
    prov__buffer known = {0};

    for (size_t i = 0; i < PROV__COUNT(options); i++) {
        if (applies_to(&options[i], node))
            prov__buffer_printf(&known, "%s, ", options[i].name);
    }

    int rc = prov__fail(PROV_EINVAL, "there is no job option '%s'; the options are %sunhashed",
                        name, known.failed ? "" : known.bytes);
    prov__buffer_clear(&known);
    return rc;
}

static int set_option(prov_node *node, const char *name, json_t *value)
{
    const job_option *option = find_option(node, name);
    int rc;

    if (!option)
        return fail_unknown_option(node, name);

    if ((rc = prov__node_put(node, name, stored_form(value, option->shape))) < 0)
        return rc;
    if (!has_shape(json_object_get(node->attributes, name), option->shape))
        return prov__fail(PROV_EINVAL, "the option '%s' must be %s", name,
                          shape_descriptions[option->shape]);

    if (option->hashed)
        return PROV_OK;
    return prov_node_ignore_attribute(node, name);
}

/* An option may have been set as a plain attribute, which nothing has checked. */
static int check_own_options(prov_node *node)
{
    int rc;

    for (size_t i = 0; i < PROV__COUNT(options); i++) {
        json_t *value = json_object_get(node->attributes, options[i].name);

        if (!value || !applies_to(&options[i], node))
            continue;
        if ((rc = set_option(node, options[i].name, value)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int add_default_options(prov_node *node, const prov_site *site)
{
    json_t *defaults = prov__value_at(site->computer, "settings.options");
    const char *name;
    json_t *value;
    int rc;

    json_object_foreach (defaults, name, value) {
        if (json_object_get(node->attributes, name))
            continue;
        if ((rc = set_option(node, name, value)) < 0)
            return prov__fail(rc, "in the defaults of the computer '%s': %s", site->name,
                              prov_error_message());
    }
    return PROV_OK;
}

int prov__options_settle(prov_node *node, const prov_site *site)
{
    const char *prepended = prov__site_setting(site, "prepend");
    int rc;

    /* What the computer runs before each job can change the result, so it is hashed too. */
    if (prepended && (rc = prov_node_set_str(node, "computer_prepend", prepended)) < 0)
        return rc;
    if ((rc = check_own_options(node)) < 0)
        return rc;
    return add_default_options(node, site);
}

static int leave_one_unhashed(prov_process *job, const char *name)
{
    if (find_option(job->node, name))
        return prov_node_ignore_attribute(job->node, name);
    if (job->kind->takes_input && job->kind->takes_input(job, name))
        return prov_node_ignore_input(job->node, name);
    return prov__fail(PROV_EINVAL,
                      "'%s' in the option 'unhashed' is neither an option nor an input; "
                      "check its spelling",
                      name);
}

/* `names` is a list of options and inputs, or a single one. */
static int leave_unhashed(prov_process *job, const json_t *names)
{
    int rc;

    if (json_is_string(names))
        return leave_one_unhashed(job, json_string_value(names));
    if (!json_is_array(names))
        return prov__fail(PROV_EINVAL, "the option 'unhashed' must be a list of names");

    for (size_t i = 0; i < json_array_size(names); i++) {
        const char *name = json_string_value(json_array_get(names, i));

        if ((rc = leave_one_unhashed(job, name ? name : "")) < 0)
            return rc;
    }
    return PROV_OK;
}

static int set_options_from_object(prov_process *job, json_t *given)
{
    const char *name;
    json_t *value;
    int rc;

    if (!json_is_object(given))
        return prov__fail(PROV_EINVAL, "a job's options are a JSON object");

    json_object_foreach (given, name, value) {
        if (strcmp(name, "unhashed") == 0)
            rc = leave_unhashed(job, value);
        else
            rc = set_option(job->node, name, value);
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

static int set_options_from_text(prov_process *job, const char *json)
{
    json_t *given = NULL;
    int rc;

    if ((rc = prov__process_check_open(job, NULL)) < 0)
        return rc;

    bool runs_on_computer = job->kind->poll != NULL;
    if (!runs_on_computer)
        return prov__fail(
            PROV_ETYPE,
            "options apply only to a plugin's job, or to a command on a computer; '%s' is neither",
            job->node->process_type);

    if ((rc = prov_json_parse(&given, json, "the options")) < 0)
        return rc;
    rc = set_options_from_object(job, given);
    json_decref(given);
    return rc;
}

int prov_job_set_options(prov_process *job, const char *json)
{
    PROV__SET_HOST_ASIDE(host);
    return prov__process_note(job, set_options_from_text(job, json));
}

/* ---- Reading ---- */

int prov__options_copy(prov_node *node, const prov_node *from)
{
    const char *name;
    json_t *value;
    int rc;

    json_object_foreach (from->attributes, name, value) {
        if (!find_option(from, name))
            continue;
        if ((rc = prov__node_put(node, name, json_incref(value))) < 0)
            return rc;
        if (prov__attribute_is_hashed(from, name))
            continue;
        if ((rc = prov_node_ignore_attribute(node, name)) < 0)
            return rc;
    }
    return PROV_OK;
}

int prov__options_gather(json_t **out, const prov_node *node)
{
    json_t *found = json_object();
    const char *name;
    json_t *value;
    int rc;

    *out = NULL;
    if (!found)
        return prov__fail_memory();

    json_object_foreach (node->attributes, name, value) {
        if (!find_option(node, name))
            continue;
        if ((rc = prov__value_set(found, name, json_incref(value))) < 0) {
            json_decref(found);
            return rc;
        }
    }
    *out = found;
    return PROV_OK;
}
