#include "explain/wording.h"

#include <stdlib.h>
#include <string.h>

#include "command/command.h"
#include "text/utf8.h"
#include "value/value.h"

#define VALUE_BYTES_SHOWN 60
#define DIFFERENCES_SHOWN 3

static const char *key_at(const json_t *path, size_t index)
{
    const char *key = json_string_value(json_array_get(path, index));

    return key ? key : "";
}

static bool is(const json_t *path, size_t index, const char *key)
{
    return strcmp(key_at(path, index), key) == 0;
}

static void add_path(prov__buffer *out, const json_t *path, size_t first)
{
    for (size_t i = first; i < json_array_size(path); i++) {
        const json_t *step = json_array_get(path, i);

        prov__buffer_text(out, i > first ? "." : "");
        if (json_is_integer(step))
            prov__buffer_printf(out, "%lld", (long long)json_integer_value(step));
        else
            prov__buffer_text(out, key_at(path, i));
    }
}

static void add_value(prov__buffer *out, const json_t *value)
{
    size_t start = out->size;

    if (json_is_null(value))
        prov__buffer_text(out, "unset");
    else if (prov__value_print(out, value, 0) == PROV_OK && out->size - start > VALUE_BYTES_SHOWN) {
        prov__buffer_truncate(out,
                              start + prov__utf8_span(out->bytes + start, VALUE_BYTES_SHOWN - 3));
        prov__buffer_text(out, "...");
    }
}

/* Each of these names what differs, and returns whether its values are worth showing. */

static bool name_command_attribute(prov__buffer *out, const json_t *path)
{
    static const struct {
        const char *key, *one, *all;
        bool values;
    } kinds[] = {
        {"arguments", "argument ", "the arguments", true},
        {"env", "the variable ", "the hashed variables", true},
        {"secrets", "the secret ", "the secrets", false},
        {"free_params", "the parameter ", "the parameters", true},
        {"runtime", "the output of ", "the runtime commands", true},
        {"locale", "the locale's ", "the locale", true},
        {"folder", "", "the working folder", true},
        {"platform", "", "the platform", true},
        {"code_id", "", "the code id", true},
        {"programs", "", "the programs", false},
    };
    size_t size = json_array_size(path);

    if (is(path, 1, "programs") && size > 2) {
        if (is(path, size - 2, "libraries"))
            prov__buffer_printf(out, "the library %s of ", key_at(path, size - 1));
        else if (size > 3 && is(path, size - 1, "environment"))
            prov__buffer_text(out, "the virtual environment of ");
        prov__buffer_printf(out, "the %s '%s'",
                            is(path, 3, "interpreter") ? "interpreter of" : "program",
                            key_at(path, 2));
        return false;
    }
    for (size_t i = 0; i < PROV__COUNT(kinds); i++)
        if (is(path, 1, kinds[i].key)) {
            const char *quote = is(path, 1, "runtime") && size > 2 ? "'" : "";

            prov__buffer_printf(out, "%s%s", size > 2 ? kinds[i].one : kinds[i].all, quote);
            add_path(out, path, 2);
            prov__buffer_text(out, quote);
            return kinds[i].values;
        }
    add_path(out, path, 1);
    return true;
}

static bool name_part(prov__buffer *out, const json_t *path, size_t at, const prov_node *node)
{
    if (is(path, at, "repository")) {
        const char *name = key_at(path, at + 1);
        bool is_stdin = at == 0 && strcmp(name, PROV__STDIN_NAME) == 0;

        if (is_stdin && prov__node_text(node, "stdin"))
            prov__buffer_printf(out, "standard input '%s'", prov__node_text(node, "stdin"));
        else
            prov__buffer_printf(out, is_stdin ? "%s" : "'%s'", prov__name_shown(name));
        return false;
    }
    if (is(path, at, "attributes") && at == 0 && strcmp(node->type, "calculation.command") == 0)
        return name_command_attribute(out, path);
    if (is(path, at, "cache_version") &&
        (is(path, at + 1, "binary") || is(path, at + 1, "offset"))) {
        prov__buffer_text(out, "the binary that holds the function");
        return false;
    }
    if (is(path, at, "computer_uuid"))
        prov__buffer_text(out, "the computer");
    else if (is(path, at, "cache_version"))
        prov__buffer_text(out, is(path, at + 1, "parser") ? "the parser's cache version"
                                                          : "the cache version");
    else if (is(path, at, "type"))
        prov__buffer_text(out, "the type");
    else
        add_path(out, path, at + is(path, at, "attributes"));
    return true;
}

static bool name_difference(prov__buffer *out, const json_t *path, const prov_node *node)
{
    size_t size = json_array_size(path);
    bool values = size > 2;

    if (!is(path, 0, "inputs"))
        return name_part(out, path, 0, node);
    if (size > 2 && !(size == 4 && is(path, 2, "attributes") && is(path, 3, "value"))) {
        values = name_part(out, path, 2, node);
        prov__buffer_text(out, " of ");
    }
    prov__buffer_printf(out, "the input '%s'", key_at(path, 1));
    return values;
}

static void add_side(prov__buffer *out, const json_t *path, const json_t *value, prov_store *store)
{
    json_t *computer = NULL;

    if (is(path, json_array_size(path) - 1, "computer_uuid") && json_is_string(value))
        (void)prov__computer_value(&computer, store, json_string_value(value));
    add_value(out, computer ? json_object_get(computer, "name") : value);
    json_decref(computer);
}

static void word(prov__buffer *out, const json_t *difference, const prov_node *node)
{
    const json_t *path = json_object_get(difference, "path");
    const json_t *a = json_object_get(difference, "a"), *b = json_object_get(difference, "b");
    bool values = name_difference(out, path, node);

    prov__buffer_text(out, !a ? " came in" : !b ? " dropped out" : " changed");
    if (values && a && b) {
        prov__buffer_text(out, " from ");
        add_side(out, path, a, node->store);
        prov__buffer_text(out, " to ");
        add_side(out, path, b, node->store);
    } else if (values) {
        prov__buffer_text(out, ": ");
        add_value(out, a ? a : b);
    }
}

int prov__differences_word(prov__buffer *summary, json_t *differences, prov_node *node)
{
    prov__buffer text = {0};
    const char *previous = "";
    size_t i, said = 0;
    json_t *difference;
    int rc = PROV_OK;

    json_array_foreach (differences, i, difference) {
        prov__buffer_truncate(&text, 0);
        word(&text, difference, node);
        if ((rc = prov__buffer_check(&text)) < 0 ||
            (rc = prov__value_set(difference, "message", json_string_nocheck(text.bytes))) < 0)
            break;
        if (strcmp(previous, text.bytes) != 0 && said++ < DIFFERENCES_SHOWN)
            prov__buffer_printf(summary, "%s%s", said > 1 ? "; " : "", text.bytes);
        previous = json_string_value(json_object_get(difference, "message"));
    }
    if (said > DIFFERENCES_SHOWN)
        prov__buffer_printf(summary, "; and %zu more", said - DIFFERENCES_SHOWN);
    prov__buffer_clear(&text);
    return rc;
}
