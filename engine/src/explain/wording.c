/* A difference has the earlier value `a`, the later value `b`, and a `path` of keys and indexes
 * into what was hashed, such as ["attributes", "env", "LANG"] or ["inputs", "cell", "type"]. */
#include "explain/wording.h"

#include <string.h>

#include "base/array.h"
#include "checkout/names.h"
#include "node/attributes.h"
#include "node/computer.h"
#include "node/node.h"
#include "text/utf8.h"
#include "value/json_print.h"
#include "value/value.h"

#define VALUE_BYTES_SHOWN 60
#define DIFFERENCES_SHOWN 3
#define ELLIPSIS          "..."

/* Whether a sentence gives the values that differ. Digests and secrets tell a reader nothing. */
typedef enum detail {
    NAME_ONLY,
    WITH_VALUES
} detail;

/* ---- Paths ---- */

/* "" for an index, and beyond the path's end. */
static const char *key_at(const json_t *path, size_t position)
{
    const char *key = json_string_value(json_array_get(path, position));

    return key ? key : "";
}

static bool has_key(const json_t *path, size_t position, const char *key)
{
    return strcmp(key_at(path, position), key) == 0;
}

/* Appends the steps from number `first` on, with dots between them. */
static void add_path(prov__buffer *out, const json_t *path, size_t first)
{
    for (size_t i = first; i < json_array_size(path); i++) {
        const json_t *step = json_array_get(path, i);

        if (i > first)
            prov__buffer_text(out, ".");
        if (json_is_integer(step))
            prov__buffer_printf(out, "%lld", (long long)json_integer_value(step));
        else
            prov__buffer_text(out, key_at(path, i));
    }
}

/* ---- Naming what differs ---- */

typedef struct command_attribute {
    const char *key;
    const char *whole; /* the name of the attribute */
    const char *part;  /* what comes before the name of one of its parts */
    bool quote_part;
    bool hide_values;
} command_attribute;

static const command_attribute command_attributes[] = {
    {.key = "arguments", .whole = "the arguments", .part = "argument "},
    {.key = "env", .whole = "the hashed variables", .part = "the variable "},
    {.key = "secrets", .whole = "the secrets", .part = "the secret ", .hide_values = true},
    {.key = "free_params", .whole = "the parameters", .part = "the parameter "},
    {.key = "runtime",
     .whole = "the runtime commands",
     .part = "the output of ",
     .quote_part = true},
    {.key = "locale", .whole = "the locale", .part = "the locale's "},
    {.key = "folder", .whole = "the working folder", .part = ""},
    {.key = "platform", .whole = "the platform", .part = ""},
    {.key = "code_id", .whole = "the code id", .part = ""},
    {.key = "programs", .whole = "the programs", .part = "", .hide_values = true},
};

static const command_attribute *find_command_attribute(const char *key)
{
    for (size_t i = 0; i < PROV__COUNT(command_attributes); i++)
        if (strcmp(command_attributes[i].key, key) == 0)
            return &command_attributes[i];
    return NULL;
}

/* The path is ["attributes", "programs", PROGRAM, ...]. */
static void name_program(prov__buffer *out, const json_t *path)
{
    size_t size = json_array_size(path);
    const char *program = key_at(path, 2);

    if (has_key(path, size - 2, "libraries"))
        prov__buffer_printf(out, "the library %s of ", key_at(path, size - 1));
    else if (size > 3 && has_key(path, size - 1, "environment"))
        prov__buffer_text(out, "the virtual environment of ");

    if (has_key(path, 3, "interpreter"))
        prov__buffer_printf(out, "the interpreter of '%s'", program);
    else
        prov__buffer_printf(out, "the program '%s'", program);
}

/* The path is ["attributes", KEY], or ["attributes", KEY, PART, ...]. */
static detail name_command_attribute(prov__buffer *out, const json_t *path)
{
    const command_attribute *attribute = find_command_attribute(key_at(path, 1));
    bool is_part = json_array_size(path) > 2;

    if (!attribute) {
        add_path(out, path, 1);
        return WITH_VALUES;
    }

    if (!is_part) {
        prov__buffer_text(out, attribute->whole);
    } else if (has_key(path, 1, "programs")) {
        name_program(out, path);
    } else {
        const char *quote = attribute->quote_part ? "'" : "";

        prov__buffer_printf(out, "%s%s", attribute->part, quote);
        add_path(out, path, 2);
        prov__buffer_text(out, quote);
    }
    return attribute->hide_values ? NAME_ONLY : WITH_VALUES;
}

static void name_standard_input(prov__buffer *out, const prov_node *node)
{
    const char *file = prov__node_text(node, "stdin");

    if (file)
        prov__buffer_printf(out, "standard input '%s'", file);
    else
        prov__buffer_text(out, prov__name_shown(PROV__STDIN_NAME));
}

/* `key` is the one that follows "cache_version". */
static detail name_cache_version(prov__buffer *out, const char *key)
{
    if (strcmp(key, "binary") == 0 || strcmp(key, "offset") == 0) {
        prov__buffer_text(out, "the binary that holds the function");
        return NAME_ONLY;
    }

    if (strcmp(key, "identity") == 0)
        prov__buffer_text(out, "the identity of the code");
    else if (strcmp(key, "parser") == 0)
        prov__buffer_text(out, "the parser's cache version");
    else
        prov__buffer_text(out, "the cache version");
    return WITH_VALUES;
}

/* Names what any node has, to which the path leads from its step number `first`. */
static detail name_node_part(prov__buffer *out, const json_t *path, size_t first)
{
    const char *next_key = key_at(path, first + 1);

    if (has_key(path, first, "repository")) {
        prov__buffer_printf(out, "'%s'", prov__name_shown(next_key));
        return NAME_ONLY;
    }
    if (has_key(path, first, "cache_version"))
        return name_cache_version(out, next_key);

    if (has_key(path, first, "computer_uuid"))
        prov__buffer_text(out, "the computer");
    else if (has_key(path, first, "type"))
        prov__buffer_text(out, "the type");
    else if (has_key(path, first, "attributes"))
        add_path(out, path, first + 1);
    else
        add_path(out, path, first);
    return WITH_VALUES;
}

/* The path is ["inputs", LABEL], or goes on into that input. */
static detail name_input(prov__buffer *out, const json_t *path)
{
    size_t size = json_array_size(path);
    /* To its user, a number or a string is nothing but its value. */
    bool is_value = size == 4 && has_key(path, 2, "attributes") && has_key(path, 3, "value");
    detail shown = NAME_ONLY;

    if (is_value) {
        shown = WITH_VALUES;
    } else if (size > 2) {
        shown = name_node_part(out, path, 2);
        prov__buffer_text(out, " of ");
    }
    prov__buffer_printf(out, "the input '%s'", key_at(path, 1));
    return shown;
}

static detail name_difference(prov__buffer *out, const json_t *path, const prov_node *node)
{
    if (has_key(path, 0, "inputs"))
        return name_input(out, path);
    if (has_key(path, 0, "attributes") && strcmp(node->type, "calculation.command") == 0)
        return name_command_attribute(out, path);
    if (has_key(path, 0, "repository") && has_key(path, 1, PROV__STDIN_NAME)) {
        name_standard_input(out, node);
        return NAME_ONLY;
    }
    return name_node_part(out, path, 0);
}

/* ---- Sentences ---- */

static void add_value(prov__buffer *out, const json_t *value)
{
    size_t start = out->size;

    if (json_is_null(value)) {
        prov__buffer_text(out, "unset");
        return;
    }
    if (prov__value_print(out, value, 0) < 0)
        return;

    if (out->size - start > VALUE_BYTES_SHOWN) {
        size_t kept = prov__utf8_span(out->bytes + start, VALUE_BYTES_SHOWN - strlen(ELLIPSIS));

        prov__buffer_truncate(out, start + kept);
        prov__buffer_text(out, ELLIPSIS);
    }
}

/* As add_value(), but gives a computer's name for its UUID, if the store knows it. */
static void add_changed_value(prov__buffer *out, const json_t *path, const json_t *value,
                              prov_store *store)
{
    json_t *computer = NULL;

    if (has_key(path, json_array_size(path) - 1, "computer_uuid") && json_is_string(value))
        (void)prov__computer_value(&computer, store, json_string_value(value));
    add_value(out, computer ? json_object_get(computer, "name") : value);
    json_decref(computer);
}

static void add_sentence(prov__buffer *out, const json_t *difference, const prov_node *node)
{
    const json_t *path = json_object_get(difference, "path");
    const json_t *before = json_object_get(difference, "a");
    const json_t *after = json_object_get(difference, "b");
    detail shown = name_difference(out, path, node);

    if (before && after) {
        prov__buffer_text(out, " changed");
        if (shown == WITH_VALUES) {
            prov__buffer_text(out, " from ");
            add_changed_value(out, path, before, node->store);
            prov__buffer_text(out, " to ");
            add_changed_value(out, path, after, node->store);
        }
    } else {
        prov__buffer_text(out, before ? " dropped out" : " came in");
        if (shown == WITH_VALUES) {
            prov__buffer_text(out, ": ");
            add_value(out, before ? before : after);
        }
    }
}

static int set_messages(json_t *differences, const prov_node *node)
{
    prov__buffer sentence = {0};
    json_t *difference;
    size_t i;
    int rc = PROV_OK;

    json_array_foreach (differences, i, difference) {
        prov__buffer_truncate(&sentence, 0);
        add_sentence(&sentence, difference, node);
        if ((rc = prov__buffer_check(&sentence)) < 0)
            break;
        if ((rc = prov__value_set(difference, "message", json_string_nocheck(sentence.bytes))) < 0)
            break;
    }
    prov__buffer_clear(&sentence);
    return rc;
}

static void add_summary(prov__buffer *out, const json_t *differences)
{
    const char *previous = "";
    size_t sentences = 0;
    json_t *difference;
    size_t i;

    json_array_foreach (differences, i, difference) {
        const char *sentence = json_string_value(json_object_get(difference, "message"));

        /* Neighbours may read alike, as when a program changed in two ways. Say it once. */
        if (strcmp(sentence, previous) == 0)
            continue;
        previous = sentence;

        if (sentences < DIFFERENCES_SHOWN)
            prov__buffer_printf(out, "%s%s", sentences > 0 ? "; " : "", sentence);
        sentences++;
    }
    if (sentences > DIFFERENCES_SHOWN)
        prov__buffer_printf(out, "; and %zu more", sentences - DIFFERENCES_SHOWN);
}

int prov__differences_describe(prov__buffer *summary, json_t *differences, const prov_node *node)
{
    int rc;

    if ((rc = set_messages(differences, node)) < 0)
        return rc;
    add_summary(summary, differences);
    return PROV_OK;
}
