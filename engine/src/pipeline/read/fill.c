#include "pipeline/read/fill.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/buffer.h"
#include "base/error.h"
#include "file/path.h"
#include "pipeline/read/document.h"
#include "pipeline/read/placeholders.h"
#include "value/value.h"

/* Any number with this many digits fits into an integer. */
#define OPTION_DIGITS_MAX 17

/* What the value of a key becomes. */
typedef enum key_shape {
    TEXT,
    LIST,
    SHELL_LINES, /* a list of them */
    INPUTS,      /* a list of patterns */
    COMMAND,     /* a list of arguments, which may be given as one shell line */
    TEXTS_BY_NAME,
    JOB_OPTIONS
} key_shape;

typedef struct step_key {
    const char *name;
    key_shape shape;
    const char *shared; /* the key of the pipeline whose items all steps get too, or NULL */
} step_key;

/* The other keys depend on these, so they are filled first. */
static const step_key first_keys[] = {
    {.name = "params", .shape = TEXTS_BY_NAME},
    {.name = "unkeyed", .shape = TEXTS_BY_NAME},
    {.name = "folder", .shape = TEXT},
};

static const step_key other_keys[] = {
    {.name = "run", .shape = COMMAND},
    {.name = "in", .shape = INPUTS, .shared = "inputs"},
    {.name = "out", .shape = LIST},
    {.name = "temporary", .shape = LIST},
    {.name = "needs", .shape = LIST},
    {.name = "on", .shape = TEXT},
    {.name = "options", .shape = JOB_OPTIONS},
    {.name = "env", .shape = LIST, .shared = "env"},
    {.name = "secrets", .shape = LIST},
    {.name = "runtime", .shape = SHELL_LINES, .shared = "runtime"},
    {.name = "tools", .shape = LIST},
    {.name = "code_id", .shape = TEXT},
    {.name = "stdin", .shape = TEXT},
};

/* ---- Lists ---- */

static int append_assignment(json_t *list, const prov__filling *filling, const char *name,
                             const json_t *value)
{
    json_t *text;
    int rc;

    if ((rc = prov__fill_text(&text, filling, value)) < 0)
        return rc;
    rc = prov__value_append(list, json_sprintf("%s=%s", name, json_string_value(text)));
    json_decref(text);
    return rc;
}

/* `given` is one string, a list, an object that stands for a list of NAME=VALUE, or NULL. */
static int append_filled(json_t *list, const prov__filling *filling, json_t *given)
{
    const char *name;
    json_t *value;
    int rc;

    if (json_is_string(given))
        return prov__fill_item(list, filling, given);

    for (size_t i = 0; i < json_array_size(given); i++)
        if ((rc = prov__fill_item(list, filling, json_array_get(given, i))) < 0)
            return rc;

    json_object_foreach (given, name, value)
        if ((rc = append_assignment(list, filling, name, value)) < 0)
            return rc;
    return PROV_OK;
}

/* Appends one "../" for each level that the step's folder lies below the pipeline's. */
static int find_way_up(prov__buffer *out, const prov__filling *filling)
{
    const char *below = prov__path_within(filling->step->folder, filling->pipeline->folder);

    for (const char *part = below; part && *part; part = strchr(part + 1, '/'))
        prov__buffer_text(out, "../");
    return prov__buffer_check(out);
}

/* Puts `way_up` in front of a pattern in the list, if its meaning depends on where it starts. */
static int start_higher(json_t *list, size_t index, const char *way_up)
{
    const char *pattern = json_string_value(json_array_get(list, index));
    bool excludes = pattern[0] == '!';
    const char *path = excludes ? pattern + 1 : pattern;

    /* An exclusion without a slash applies to that name in any folder. */
    if (path[0] == '/' || (excludes && !strchr(path, '/')))
        return PROV_OK;

    json_t *moved = json_sprintf("%s%s%s", excludes ? "!" : "", way_up, path);
    return json_array_set_new(list, index, moved) == 0 ? PROV_OK : prov__fail_memory();
}

/* The inputs that all steps share are written from the pipeline's folder, and a step's own from the
 * step's folder. */
static int append_shared_inputs(json_t *list, const prov__filling *filling, json_t *shared)
{
    size_t first = json_array_size(list);
    prov__buffer way_up = {0};
    int rc;

    if ((rc = append_filled(list, filling, shared)) < 0)
        goto done;
    if ((rc = find_way_up(&way_up, filling)) < 0)
        goto done;
    if (way_up.size == 0)
        goto done;

    for (size_t i = first; i < json_array_size(list); i++)
        if ((rc = start_higher(list, i, way_up.bytes)) < 0)
            goto done;

done:
    prov__buffer_clear(&way_up);
    return rc;
}

/* ---- Objects ---- */

/* These set *out, which the caller frees even after a failure. */
typedef int fill_fn(json_t **out, const prov__filling *filling, const json_t *given);

static bool is_whole_number(const char *text)
{
    size_t length = strlen(text);

    if (length == 0 || length > OPTION_DIGITS_MAX || text[0] == '0')
        return false;
    return strspn(text, "0123456789") == length;
}

/* A job's option keeps its type. A string that comes out as a whole number becomes one, as that is
 * the only way to give a number by a placeholder. */
static int fill_job_option(json_t **out, const prov__filling *filling, const json_t *given)
{
    int rc;

    if (json_is_array(given)) {
        *out = json_array();
        return append_filled(*out, filling, (json_t *)given);
    }
    if (!json_is_string(given)) {
        *out = json_incref((json_t *)given);
        return PROV_OK;
    }

    if ((rc = prov__fill_text(out, filling, given)) < 0)
        return rc;
    if (!is_whole_number(json_string_value(*out)))
        return PROV_OK;

    json_t *text = *out;
    *out = json_integer(strtoll(json_string_value(text), NULL, 10));
    json_decref(text);
    return *out ? PROV_OK : prov__fail_memory();
}

static int fill_object(json_t **out, const prov__filling *filling, json_t *given,
                       fill_fn *fill_member)
{
    const char *name;
    json_t *member;

    *out = json_object();
    json_object_foreach (given, name, member) {
        json_t *filled = NULL;
        int rc;

        if ((rc = fill_member(&filled, filling, member)) < 0) {
            json_decref(filled);
            return rc;
        }
        if ((rc = prov__value_set(*out, name, filled)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* ---- Keys ---- */

/* Either of `given` and `shared` may be NULL. The caller frees *out even after a failure. */
static int fill_value(json_t **out, const prov__filling *filling, key_shape shape, json_t *given,
                      json_t *shared)
{
    int rc;

    if (shape == TEXT)
        return prov__fill_text(out, filling, given);
    if (shape == TEXTS_BY_NAME)
        return fill_object(out, filling, given, prov__fill_text);
    if (shape == JOB_OPTIONS)
        return fill_object(out, filling, given, fill_job_option);

    bool runs_in_shell = shape == COMMAND && filling->is_shell;
    *out = runs_in_shell ? json_pack("[ss]", "sh", "-c") : json_array();
    if ((rc = append_filled(*out, filling, given)) < 0)
        return rc;

    if (shape == INPUTS)
        return append_shared_inputs(*out, filling, shared);
    return append_filled(*out, filling, shared);
}

static int fill_key(prov__step *step, const prov_pipeline *pipeline, const json_t *rule,
                    const step_key *key)
{
    json_t *given = json_object_get(rule, key->name);
    json_t *shared = key->shared ? json_object_get(pipeline->document, key->shared) : NULL;

    if (!given && !shared)
        return PROV_OK;

    prov__filling filling = {
        .pipeline = pipeline,
        .step = step,
        .rule = rule,
        .is_command = key->shape == COMMAND,
        .is_shell = key->shape == SHELL_LINES || (key->shape == COMMAND && json_is_string(given)),
    };
    json_t *filled = NULL;

    int rc = fill_value(&filled, &filling, key->shape, given, shared);
    if (rc == PROV_OK)
        rc = prov__value_set(step->keys, key->name, json_incref(filled));
    json_decref(filled);
    if (rc == PROV_OK)
        return PROV_OK;

    const char *const *place =
        given ? PROV__AT("steps", step->rule, key->name) : PROV__AT(key->shared);
    return prov__fail_at(pipeline, rc, place, "%s", prov_error_message());
}

static int set_folder(prov__step *step, const prov_pipeline *pipeline)
{
    const char *given = json_string_value(json_object_get(step->keys, "folder"));
    const char *folder = given ? given : ".";
    int rc;

    if ((rc = prov__path_absolute(&step->folder, pipeline->folder, folder)) < 0)
        return rc;
    if (!prov__path_within(step->folder, pipeline->folder))
        return prov__fail_at(pipeline, PROV_EINVAL, PROV__AT("steps", step->rule, "folder"),
                             "'%s' lies outside the pipeline's folder; name one inside", folder);
    return PROV_OK;
}

int prov__step_fill(prov__step *step, const prov_pipeline *pipeline, const json_t *point)
{
    json_t *rule = json_object_get(json_object_get(pipeline->document, "steps"), step->rule);
    int rc;

    step->keys = json_copy(rule);
    step->values = json_copy((json_t *)point);
    if (!step->keys || !step->values)
        return prov__fail_memory();
    json_object_del(step->keys, "each");

    /* The parameters come back once they are all filled in, so that none can name another. */
    json_object_del(step->keys, "params");

    for (size_t i = 0; i < PROV__COUNT(first_keys); i++)
        if ((rc = fill_key(step, pipeline, rule, &first_keys[i])) < 0)
            return rc;
    if ((rc = set_folder(step, pipeline)) < 0)
        return rc;
    for (size_t i = 0; i < PROV__COUNT(other_keys); i++)
        if ((rc = fill_key(step, pipeline, rule, &other_keys[i])) < 0)
            return rc;
    return PROV_OK;
}
