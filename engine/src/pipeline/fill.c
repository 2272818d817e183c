/* Filling values into a step. */
#include "file/path.h"
#include "pipeline/pipeline.h"
#include "text/shell.h"
#include "value/value.h"
#include <stdlib.h>
#include <string.h>

#define PLAIN_CHARACTERS PROV__NAME_CHARACTERS "./+-:,@%"
#define NESTING_MAX      32

typedef struct filler {
    const prov_pipeline *pipeline;
    prov__step *step;
    const json_t *rule;
    const char *key;
    /* In a shell line: the open quotes and brackets, and whether it has what those do not explain.
     */
    char open[NESTING_MAX];
    size_t depth;
    bool shell, obscure;
} filler;

static bool is_plain(const char *text)
{
    return *text && !text[strspn(text, PLAIN_CHARACTERS)];
}

/* Follows the quoting of a shell line over one character, or two; returns how many. */
static size_t read_shell(filler *f, const char *at)
{
    char inner = (char)(f->depth ? f->open[f->depth - 1] : '\0');
    bool substitution = inner != '\'' && prov__starts_with(at, "$(");

    if (inner != '\'' && *at == '\\')
        return at[1] && at[1] != '{' ? 2 : 1;
    f->obscure |= inner != '\'' && (*at == '`' || prov__starts_with(at, "$((") ||
                                    prov__starts_with(at, "$'") || prov__starts_with(at, "\\{") ||
                                    (inner != '"' && (prov__starts_with(at, "<<") || *at == '#')));
    if (*at == inner)
        f->depth--;
    else if (f->depth == NESTING_MAX)
        f->obscure = true;
    else if (substitution || (inner != '\'' && inner != '"' && strchr("'\"(", *at)))
        f->open[f->depth++] = (char)(substitution || *at == '(' ? ')' : *at);
    return 1U + substitution;
}

/* Steps out of any quotes for the word, which is a variable's name or else a value. */
static int add_word(prov__buffer *out, const filler *f, const char *name, const char *value)
{
    const char *quote = !f->depth || f->open[f->depth - 1] == ')' ? ""
                        : f->open[f->depth - 1] == '"'            ? "\""
                                                                  : "'";

    if (f->obscure || (out->size && strchr("\\$", out->bytes[out->size - 1])))
        return prov__fail(PROV_EINVAL,
                          "{{%s}} has special characters, and cannot be quoted in deep nesting or "
                          "after a backquote, "
                          "'<<', '#', '$' or '\\'; pass it with \"env\"",
                          name);
    prov__buffer_text(out, quote);
    if (value)
        prov__shell_word(out, value);
    else
        prov__buffer_printf(out, "\"$%s\"", name);
    prov__buffer_text(out, quote);
    return PROV_OK;
}

static bool is_secret(const filler *f, const char *name)
{
    const char *item;

    for (size_t i = 0; (item = prov__item(json_object_get(f->rule, "secrets"), i)); i++)
        if (strcspn(item, "=") == strlen(name) && prov__starts_with(item, name))
            return true;
    return false;
}

static int unknown_name(const filler *f, const char *name)
{
    json_t *known = json_copy(f->pipeline->values);
    char advice[256];
    int rc;

    (void)json_object_update(known, f->step->values);
    rc = prov__fail(PROV_EINVAL, "unknown placeholder {{%s}}%s", name,
                    json_object_size(known) ? prov__suggest(advice, name, known)
                                            : "; give it under \"each\" or \"values\"");
    json_decref(known);
    return rc;
}

/* The step's own, or else the pipeline's, which is then noted as used. */
static const json_t *find_value(const filler *f, const char *name)
{
    json_t *own = json_object_get(f->step->values, name),
           *shared = json_object_get(f->pipeline->values, name);

    if (!own && shared &&
        json_object_set_new(f->step->values, name, prov__scalar_text(shared)) == 0)
        own = json_object_get(f->step->values, name);
    return own ? own : shared;
}

static int add_value(prov__buffer *out, const filler *f, const char *name)
{
    bool in_run = strcmp(f->key, "run") == 0;
    const json_t *unkeyed =
        in_run ? json_object_get(json_object_get(f->step->keys, "unkeyed"), name) : NULL;
    const json_t *param = json_object_get(json_object_get(f->step->keys, "params"), name);
    const json_t *value = unkeyed ? unkeyed : param ? param : find_value(f, name);
    const char *text = json_string_value(value);

    /* These must stay out of the key, so the command fills them in; both are exported too. */
    if (unkeyed || (in_run && is_secret(f, name))) {
        if (f->shell && !(unkeyed && is_plain(text)))
            return add_word(out, f, name, NULL);
        prov__buffer_printf(out, "{{%s}}", name);
        return PROV_OK;
    }
    if (!text)
        return value ? prov__fail(PROV_EINVAL,
                                  "{{%s}} is not one value; use a list under \"each\", or as a "
                                  "whole item of a list",
                                  name)
                     : unknown_name(f, name);
    if (f->shell && !is_plain(text))
        return add_word(out, f, name, text);
    prov__buffer_text(out, text);
    return PROV_OK;
}

/* The length of the name in the placeholder at `at`, or 0. */
static size_t placeholder_at(char name[128], const char *at)
{
    size_t length = prov__starts_with(at, "{{") ? strspn(at + 2, PROV__NAME_CHARACTERS) : 0;

    if (length == 0 || length > 127 || !prov__starts_with(at + 2 + length, "}}"))
        return 0;
    memcpy(name, at + 2, length);
    name[length] = '\0';
    return length;
}

static int fill_text(json_t **out, filler *f, const json_t *value)
{
    const char *at = prov__value_big_integer(value) ? NULL : json_string_value(value);
    prov__buffer text = {0};
    char name[128];
    int rc = PROV_OK;

    if (!at || !strstr(at, "{{"))
        return (*out = prov__scalar_text(value)) ? PROV_OK : prov__fail_memory();
    f->depth = 0;
    f->obscure = false;
    prov__buffer_add(&text, "", 0);
    for (size_t length; *at && rc == PROV_OK; at += length) {
        if ((length = placeholder_at(name, at)) > 0) {
            rc = add_value(&text, f, name);
            length += 4;
        } else {
            prov__buffer_add(&text, at, length = f->shell ? read_shell(f, at) : 1);
        }
    }
    *out = rc == PROV_OK && !text.failed ? json_stringn_nocheck(text.bytes, text.size) : NULL;
    prov__buffer_clear(&text);
    return rc < 0 || *out ? rc : prov__fail_memory();
}

/* An item that is the placeholder of a list stands for all its items. */
static int fill_item(json_t *list, filler *f, const json_t *item)
{
    char name[128];
    size_t length = json_is_string(item) ? placeholder_at(name, json_string_value(item)) : 0;
    const json_t *many =
        length && length + 4 == json_string_length(item) && !f->shell ? find_value(f, name) : NULL;
    json_t *text;
    int rc = PROV_OK;

    if (!json_is_array(many))
        return (rc = fill_text(&text, f, item)) < 0 ? rc : prov__value_append(list, text);
    for (size_t i = 0; i < json_array_size(many) && rc == PROV_OK; i++)
        rc = (text = prov__scalar_text(json_array_get(many, i)))
                 ? prov__value_append(list, text)
                 : prov__fail(PROV_EINVAL, "{{%s}} must hold strings or numbers", name);
    return rc;
}

/* One string, a list, or an object that stands for a list of NAME=VALUE. */
static int fill_list(json_t *list, filler *f, const json_t *given)
{
    const char *name;
    json_t *item, *text;
    size_t i;
    int rc = json_is_string(given) ? fill_item(list, f, given) : PROV_OK;

    json_array_foreach (given, i, item)
        rc = rc < 0 ? rc : fill_item(list, f, item);
    json_object_foreach ((json_t *)given, name, item)
        if (rc == PROV_OK && (rc = fill_text(&text, f, item)) == PROV_OK) {
            rc = prov__value_append(list, json_sprintf("%s=%s", name, json_string_value(text)));
            json_decref(text);
        }
    return rc;
}

/* A job's option that is only a placeholder becomes a number if its value is one. */
static int fill_member(json_t **out, filler *f, const json_t *value)
{
    const char *text;
    int rc;

    if (strcmp(f->key, "options") != 0)
        return fill_text(out, f, value);
    if (json_is_array(value))
        return fill_list(*out = json_array(), f, value);
    if (!json_is_string(value))
        return (*out = json_incref((json_t *)value)) ? PROV_OK : prov__fail_memory();
    if ((rc = fill_text(out, f, value)) == PROV_OK && *(text = json_string_value(*out)) &&
        strlen(text) < 18 && *text != '0' && !text[strspn(text, "0123456789")]) {
        json_t *number = json_integer(strtoll(text, NULL, 10));

        json_decref(*out);
        *out = number;
    }
    return rc;
}

static int fill_object(json_t **out, filler *f, const json_t *given)
{
    const char *name;
    json_t *value;
    int rc = PROV_OK;

    *out = json_object();
    json_object_foreach ((json_t *)given, name, value) {
        json_t *filled = NULL;

        if (rc == PROV_OK && (rc = fill_member(&filled, f, value)) == PROV_OK)
            rc = prov__value_set(*out, name, json_incref(filled));
        json_decref(filled);
    }
    return rc;
}

/* The inputs of all steps are named from the pipeline's own folder. */
static int add_shared_inputs(json_t *list, filler *f)
{
    const char *folder = json_string_value(json_object_get(f->step->keys, "folder"));
    size_t first = json_array_size(list);
    prov__buffer up = {0};
    int rc = fill_list(list, f, json_object_get(f->pipeline->document, "inputs"));

    for (const char *at = folder ? prov__path_within(f->step->folder, f->pipeline->folder) : NULL;
         at && *at; at = strchr(at + 1, '/'))
        prov__buffer_text(&up, "../");
    for (size_t i = first; i < json_array_size(list) && up.size && rc == PROV_OK; i++) {
        const char *pattern = json_string_value(json_array_get(list, i));
        int excludes = *pattern == '!';

        if (pattern[excludes] != '/' && (!excludes || strchr(pattern, '/')) &&
            json_array_set_new(
                list, i, json_sprintf("%.*s%s%s", excludes, "!", up.bytes, pattern + excludes)) < 0)
            rc = prov__fail_memory();
    }
    rc = rc < 0 ? rc : prov__buffer_check(&up);
    prov__buffer_clear(&up);
    return rc;
}

static int fill_key(filler *f, const char *key)
{
    const json_t *given = json_object_get(f->rule, key);
    bool is_in = strcmp(key, "in") == 0, is_run = strcmp(key, "run") == 0;
    const json_t *shared = is_in || strcmp(key, "env") == 0 || strcmp(key, "runtime") == 0
                               ? json_object_get(f->pipeline->document, is_in ? "inputs" : key)
                               : NULL;
    json_t *filled = NULL;
    int rc;

    if (!given && !shared)
        return PROV_OK;
    f->key = key;
    f->shell = (is_run && json_is_string(given)) || strcmp(key, "runtime") == 0;
    if (strcmp(key, "params") == 0 || strcmp(key, "unkeyed") == 0 || strcmp(key, "options") == 0)
        rc = fill_object(&filled, f, given);
    else if (strcmp(key, "folder") == 0 || strcmp(key, "on") == 0 || strcmp(key, "code_id") == 0 ||
             strcmp(key, "stdin") == 0)
        rc = fill_text(&filled, f, given);
    else if ((rc = fill_list(filled =
                                 is_run && f->shell ? json_pack("[ss]", "sh", "-c") : json_array(),
                             f, given)) == PROV_OK)
        rc = is_in ? add_shared_inputs(filled, f) : fill_list(filled, f, shared);
    if (rc == PROV_OK)
        rc = prov__value_set(f->step->keys, key, json_incref(filled));
    json_decref(filled);
    return rc < 0 ? prov__fail_at(f->pipeline, rc,
                                  given ? PROV__AT("steps", f->step->rule, key)
                                        : PROV__AT(is_in ? "inputs" : key),
                                  "%s", prov_error_message())
                  : rc;
}

static int set_folder(prov__step *step, const prov_pipeline *p)
{
    const char *folder = json_string_value(json_object_get(step->keys, "folder"));
    int rc = prov__path_absolute(&step->folder, p->folder, folder ? folder : ".");

    if (rc == PROV_OK && !prov__path_within(step->folder, p->folder))
        return prov__fail_at(p, PROV_EINVAL, PROV__AT("steps", step->rule, "folder"),
                             "'%s' lies outside the pipeline's folder; name one inside", folder);
    return rc;
}

int prov__step_fill(prov__step *step, const prov_pipeline *p, const json_t *point)
{
    static const char *const first[] = {"params", "unkeyed", "folder"};
    static const char *const rest[] = {"run",   "in",      "out",  "temporary", "needs",
                                       "on",    "options", "env",  "secrets",   "runtime",
                                       "tools", "code_id", "stdin"};
    filler f = {.pipeline = p,
                .step = step,
                .rule = json_object_get(json_object_get(p->document, "steps"), step->rule)};
    int rc = PROV_OK;

    if (!(step->keys = json_copy((json_t *)f.rule)) || !(step->values = json_copy((json_t *)point)))
        return prov__fail_memory();
    json_object_del(step->keys, "each");
    json_object_del(step->keys, "params"); /* so that they cannot name each other */
    for (size_t i = 0; i < PROV__COUNT(first) && rc == PROV_OK; i++)
        rc = fill_key(&f, first[i]);
    rc = rc < 0 ? rc : set_folder(step, p);
    for (size_t i = 0; i < PROV__COUNT(rest) && rc == PROV_OK; i++)
        rc = fill_key(&f, rest[i]);
    return rc;
}
