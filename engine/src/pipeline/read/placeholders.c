#include "pipeline/read/placeholders.h"

#include <string.h>

#include "base/buffer.h"
#include "base/error.h"
#include "base/strings.h"
#include "command/named_values.h"
#include "pipeline/read/document.h"
#include "pipeline/read/values.h"
#include "text/shell.h"
#include "text/shell_lexer.h"
#include "value/value.h"

#define NAME_SIZE   128
#define ADVICE_SIZE 256

typedef struct placeholder {
    char name[NAME_SIZE];
    size_t length; /* with its braces */
} placeholder;

/* False unless a placeholder begins at `at`. */
static bool read_placeholder(placeholder *out, const char *at)
{
    if (!prov__starts_with(at, "{{"))
        return false;

    const char *name = at + strlen("{{");
    size_t length = strspn(name, PROV__NAME_CHARACTERS);
    if (length == 0 || length >= sizeof out->name || !prov__starts_with(name + length, "}}"))
        return false;

    memcpy(out->name, name, length);
    out->name[length] = '\0';
    out->length = length + strlen("{{}}");
    return true;
}

/* ---- What a name stands for ---- */

/* The step's own value, or else the pipeline's, which is then noted as used. NULL if neither has
 * one. */
static const json_t *find_value(const prov__filling *filling, const char *name)
{
    json_t *step_values = filling->step->values;
    const json_t *own = json_object_get(step_values, name);
    const json_t *shared = json_object_get(filling->pipeline->values, name);

    if (own || !shared)
        return own;

    /* A list has no text, and so is not noted. */
    json_t *text = prov__scalar_text(shared);
    return json_object_set_new(step_values, name, text) == 0 ? text : shared;
}

/* An entry of the step's "params" or "unkeyed", or NULL. */
static const json_t *find_under_key(const prov__filling *filling, const char *key, const char *name)
{
    return json_object_get(json_object_get(filling->step->keys, key), name);
}

static bool is_secret(const prov__filling *filling, const char *name)
{
    const json_t *secrets = json_object_get(filling->rule, "secrets");

    for (size_t i = 0;; i++) {
        const char *item = prov__item(secrets, i);

        if (!item)
            return false;
        if (strcspn(item, "=") == strlen(name) && prov__starts_with(item, name))
            return true;
    }
}

static int fail_unknown_name(const prov__filling *filling, const char *name)
{
    json_t *known = json_copy(filling->pipeline->values);
    const char *advice = "; give it under \"each\" or \"values\"";
    char suggestion[ADVICE_SIZE];

    (void)json_object_update(known, filling->step->values);
    if (json_object_size(known) > 0)
        advice = prov__suggest(suggestion, name, known);

    int rc = prov__fail(PROV_EINVAL, "unknown placeholder {{%s}}%s", name, advice);
    json_decref(known);
    return rc;
}

/* ---- Writing it ---- */

/* A text as far as it has been filled in. */
typedef struct filled_text {
    prov__buffer bytes;
    prov__shell_nesting nesting; /* if it is a shell line */
} filled_text;

static int check_can_quote(const filled_text *text, const char *name)
{
    /* After either of these, a quote that we add would mean something else. */
    const prov__buffer *bytes = &text->bytes;
    bool follows_special = bytes->size > 0 && strchr("\\$", bytes->bytes[bytes->size - 1]);

    if (!text->nesting.uncertain && !follows_special)
        return PROV_OK;
    return prov__fail(PROV_EINVAL,
                      "{{%s}} has special characters, and cannot be quoted in deep nesting or "
                      "after a backquote, '<<', '#', '$' or '\\'; pass it with \"env\"",
                      name);
}

/* What we add has quotes of its own. So the line's open quote, if there is one, is closed before it
 * and opened again after it. */
static void toggle_open_quote(filled_text *text)
{
    char quote = prov__shell_open_quote(&text->nesting);

    if (quote)
        prov__buffer_add(&text->bytes, &quote, 1);
}

static int add_quoted_value(filled_text *text, const char *name, const char *value)
{
    int rc;

    if ((rc = check_can_quote(text, name)) < 0)
        return rc;
    toggle_open_quote(text);
    prov__shell_word(&text->bytes, value);
    toggle_open_quote(text);
    return PROV_OK;
}

static int add_quoted_variable(filled_text *text, const char *name)
{
    int rc;

    if ((rc = check_can_quote(text, name)) < 0)
        return rc;
    toggle_open_quote(text);
    prov__buffer_printf(&text->bytes, "\"$%s\"", name);
    toggle_open_quote(text);
    return PROV_OK;
}

/* A secret or an unkeyed value must stay out of the key, so it is not written here. The placeholder
 * is left for the command, which fills it in without quotes. Where it may need quotes, the shell
 * takes it from the variable of the same name. `unkeyed` is NULL for a secret. */
static int add_withheld_value(filled_text *text, const prov__filling *filling, const char *name,
                              const json_t *unkeyed)
{
    bool is_plain = unkeyed && prov__shell_is_plain(json_string_value(unkeyed));

    if (filling->is_shell && !is_plain)
        return add_quoted_variable(text, name);
    prov__buffer_printf(&text->bytes, "{{%s}}", name);
    return PROV_OK;
}

static int add_value(filled_text *text, const prov__filling *filling, const char *name)
{
    const json_t *unkeyed = filling->is_command ? find_under_key(filling, "unkeyed", name) : NULL;
    if (unkeyed)
        return add_withheld_value(text, filling, name, unkeyed);

    const json_t *value = find_under_key(filling, "params", name);
    if (!value)
        value = find_value(filling, name);

    if (filling->is_command && is_secret(filling, name))
        return add_withheld_value(text, filling, name, NULL);
    if (!value)
        return fail_unknown_name(filling, name);

    const char *string = json_string_value(value);
    if (!string)
        return prov__fail(PROV_EINVAL,
                          "{{%s}} is not one value; use a list under \"each\", or as a whole item "
                          "of a list",
                          name);

    if (filling->is_shell && !prov__shell_is_plain(string))
        return add_quoted_value(text, name, string);
    prov__buffer_text(&text->bytes, string);
    return PROV_OK;
}

/* Copies the next character, or the next two if the shell reads them as one. Returns how many. */
static size_t add_literal(filled_text *text, const prov__filling *filling, const char *at)
{
    size_t length = 1;

    /* A backslash does not hide a placeholder, so it must not take a brace along. */
    if (filling->is_shell && !prov__starts_with(at, "\\{"))
        length = prov__shell_follow(&text->nesting, at);
    prov__buffer_add(&text->bytes, at, length);
    return length;
}

static int replace_placeholders(filled_text *text, const prov__filling *filling, const char *given)
{
    const char *at = given;

    /* Even an empty result must be a string. */
    prov__buffer_add(&text->bytes, "", 0);

    while (*at) {
        placeholder found;
        int rc;

        if (!read_placeholder(&found, at)) {
            at += add_literal(text, filling, at);
            continue;
        }
        if ((rc = add_value(text, filling, found.name)) < 0)
            return rc;
        at += found.length;
    }
    return prov__buffer_check(&text->bytes);
}

int prov__fill_text(json_t **out, const prov__filling *filling, const json_t *given)
{
    const char *string = prov__value_big_integer(given) ? NULL : json_string_value(given);

    if (!string || !strstr(string, "{{")) {
        *out = prov__scalar_text(given);
        return *out ? PROV_OK : prov__fail_memory();
    }

    filled_text text = {0};
    int rc;

    *out = NULL;
    if ((rc = replace_placeholders(&text, filling, string)) < 0)
        goto done;
    *out = json_stringn_nocheck(text.bytes.bytes, text.bytes.size);
    if (!*out)
        rc = prov__fail_memory();

done:
    prov__buffer_clear(&text.bytes);
    return rc;
}

/* ---- Items of a list ---- */

static bool is_placeholder_alone(placeholder *out, const json_t *item)
{
    if (!json_is_string(item) || !read_placeholder(out, json_string_value(item)))
        return false;
    return out->length == json_string_length(item);
}

static int append_all(json_t *list, const json_t *values, const char *name)
{
    for (size_t i = 0; i < json_array_size(values); i++) {
        json_t *text = prov__scalar_text(json_array_get(values, i));
        int rc;

        if (!text)
            return prov__fail(PROV_EINVAL, "{{%s}} must hold strings or numbers", name);
        if ((rc = prov__value_append(list, text)) < 0)
            return rc;
    }
    return PROV_OK;
}

int prov__fill_item(json_t *list, const prov__filling *filling, const json_t *item)
{
    placeholder alone;

    if (!filling->is_shell && is_placeholder_alone(&alone, item)) {
        const json_t *value = find_value(filling, alone.name);

        if (json_is_array(value))
            return append_all(list, value, alone.name);
    }

    json_t *text;
    int rc;

    if ((rc = prov__fill_text(&text, filling, item)) < 0)
        return rc;
    return prov__value_append(list, text);
}
