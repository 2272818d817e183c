#include "print/tree.h"

#include <stdlib.h>
#include <string.h>

#include "json_read.h"
#include "print/escape.h"
#include "print/phrases.h"
#include "print/text.h"

#define INDENT_STEP   2
#define INLINE_WIDTH  60 /* a nested value this short stays on one line */
#define KEY_WIDTH_MAX 32 /* longer keys do not widen the column */

/* An array reads best on one line unless it holds containers. */
static bool has_branches(const json_t *value)
{
    const json_t *first = json_array_get(value, 0);
    return json_object_size(value) > 0 || json_is_object(first) || json_is_array(first);
}

static void print_member(const char *key, size_t key_column, const json_t *value, size_t indent)
{
    char *text = cli_json_inline(value);

    cli_put(CLI_NAME, "%*s%s", (int)indent, "", key);
    if (has_branches(value) && strlen(text) > INLINE_WIDTH) {
        free(text);
        cli_end_line();
        cli_print_tree(value, indent + INDENT_STEP);
        return;
    }

    size_t width = cli_width(key);
    size_t padding = width < key_column ? key_column - width : 0;
    cli_line("%*s  %s", (int)padding, "", text);
    free(text);
}

static void print_object(json_t *object, size_t indent)
{
    const char *key;
    json_t *member;
    size_t key_column = 0;

    json_object_foreach (object, key, member) {
        size_t width = cli_width(key);
        if (width > key_column && width <= KEY_WIDTH_MAX)
            key_column = width;
    }
    json_object_foreach (object, key, member) {
        print_member(key, key_column, member, indent);
    }
}

static void print_array(const json_t *array, size_t indent)
{
    size_t count = json_array_size(array);
    if (count == 0)
        return;

    size_t key_column = strlen(cli_phrase_of("%zu", count - 1).text);
    for (size_t i = 0; i < count; i++)
        print_member(cli_phrase_of("%zu", i).text, key_column, json_array_get(array, i), indent);
}

void cli_print_tree(const json_t *value, size_t indent)
{
    /* Jansson iterates only over objects that are not const. */
    if (json_is_object(value))
        print_object((json_t *)value, indent);
    else
        print_array(value, indent);
}
