/* Jansson does the parsing. This adds integers beyond 64 bits, limits, and better messages. */
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "error.h"
#include "number.h"
#include "value.h"

#define FLAGS (JSON_DECODE_ANY | JSON_REJECT_DUPLICATES)

/* The length of the string, number, word or single mark at `text`. */
static size_t token_length(const char *text)
{
    size_t length = 1;

    if (*text != '"')
        return strchr("{}[],: \t\r\n", *text) ? 1 : strcspn(text, "{}[],: \t\r\n\"");
    for (; text[length] && text[length] != '"'; length++)
        length += text[length] == '\\' && text[length + 1];
    return length + (text[length] == '"');
}

static bool is_big_integer(const char *token, size_t length)
{
    size_t sign = *token == '-';

    if (length < 19 || token[sign] == '0' || sign + strspn(token + sign, "0123456789") != length)
        return false;
    errno = 0;
    (void)strtoll(token, NULL, 10);
    return errno == ERANGE;
}

static bool escapes_nul(const char *token, size_t length)
{
    for (size_t i = 0; i + 1 < length; i++)
        if (token[i] == '\\' && prov__starts_with(token + ++i, "u0000"))
            return true;
    return false;
}

/* Parses again with each big integer rewritten as its marked string. */
static json_t *parse_with_big_integers(const char *text, json_error_t *error)
{
    prov__buffer marked = {0};
    size_t flags = FLAGS | JSON_ALLOW_NUL;
    json_t *value = NULL;

    for (size_t length; *text; text += length) {
        length = token_length(text);
        if (*text == '"' && escapes_nul(text, length))
            flags = FLAGS;
        if (is_big_integer(text, length))
            prov__buffer_printf(&marked, "\"\\u0000%.*s\"", (int)length, text);
        else
            prov__buffer_add(&marked, text, length);
    }
    if (!marked.failed)
        value = json_loadb(marked.bytes, marked.size, flags, error);
    prov__buffer_clear(&marked);
    return value;
}

typedef struct level {
    const char *key; /* NULL in an array */
    size_t size;     /* of the key; in an array, the index */
} level;

/* Finds the key path of the token that reaches `position`, and returns that token. */
static const char *locate(prov__buffer *path, const char *text, size_t position)
{
    const char *end = text + position;
    level levels[PROV_JSON_DEPTH_MAX];
    size_t depth = 0, length;

    for (; *text && text + (length = token_length(text)) < end; text += length) {
        if ((*text == '{' || *text == '[') && depth < PROV__COUNT(levels))
            levels[depth++] = (level){*text == '{' ? "" : NULL, 0};
        else if (depth > 0 && (*text == '}' || *text == ']'))
            depth--;
        else if (depth > 0 && *text == '"' && levels[depth - 1].key)
            levels[depth - 1] = (level){text + 1, length - 2};
        else if (depth > 0 && *text == ',' && !levels[depth - 1].key)
            levels[depth - 1].size++;
    }
    for (size_t i = 0; i < depth; i++) {
        prov__buffer_text(path, i ? "." : "");
        if (levels[i].key)
            prov__buffer_add(path, levels[i].key, levels[i].size);
        else
            prov__buffer_printf(path, "%zu", levels[i].size);
    }
    return text;
}

static int explain(const json_error_t *error, const char *text, const char *name)
{
    enum json_error_code code = json_error_code(error);
    prov__buffer path = {0};
    const char *token;
    int rc;

    /* Jansson leaves the text empty when an allocation fails. */
    if (code == json_error_out_of_memory || !error->text[0])
        return prov__fail_memory();
    if (code == json_error_stack_overflow)
        return prov__fail(PROV_ELIMIT, "%s is nested deeper than the limit of %d levels", name,
                          PROV_JSON_DEPTH_MAX);
    token = locate(&path, text, (size_t)error->position);
    token += *token == '-' || *token == '+';
    if (strncasecmp(token, "nan", 3) == 0 || strncasecmp(token, "inf", 3) == 0 ||
        code == json_error_numeric_overflow)
        rc = prov__fail(PROV_EINVAL,
                        "%s:%d:%d: the value%s%s%s is NaN or infinite, which JSON cannot hold; "
                        "keep it in a Float or an array",
                        name, error->line, error->column, path.size ? " of '" : "",
                        path.size ? path.bytes : "", path.size ? "'" : "");
    else
        rc = prov__fail(PROV_EINVAL, "%s:%d:%d: malformed JSON: %s", name, error->line,
                        error->column,
                        code == json_error_null_character ? "a string holds a NUL" : error->text);
    prov__buffer_clear(&path);
    return rc;
}

int prov_json_parse(json_t **out, const char *text, const char *name)
{
    json_error_t error;
    locale_t previous;
    size_t size;
    int rc;

    if (!out || !text)
        return prov__fail_null();
    *out = NULL;
    name = name ? name : "JSON text";
    if (prov__starts_with(text, "\xEF\xBB\xBF"))
        text += 3;
    if ((size = strlen(text)) > PROV_TEXT_MAX)
        return prov__fail(PROV_ELIMIT, "%s is larger than the limit of 256 MiB", name);
    previous = prov__use_c_locale();
    *out = json_loadb(text, size, FLAGS, &error);
    if (!*out && json_error_code(&error) == json_error_numeric_overflow)
        *out = parse_with_big_integers(text, &error);
    uselocale(previous);
    if (!*out)
        return explain(&error, text, name);
    /* Only a long text can nest too deeply; Jansson has checked the rest. */
    if (size > PROV_JSON_DEPTH_MAX && (rc = prov__value_check(*out, name)) < 0) {
        json_decref(*out);
        *out = NULL;
        return rc;
    }
    return PROV_OK;
}
