#include "print/differences.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "json_read.h"
#include "print/text.h"

#define INDENT_STEP 2

/* How the side of one of the two nodes is named in the comparison, and how it is shown. */
typedef struct comparison_side {
    const char *key;
    char sign;
    cli_style style;
} comparison_side;

static const comparison_side first_side = {.key = "a", .sign = '-', .style = CLI_BAD};
static const comparison_side second_side = {.key = "b", .sign = '+', .style = CLI_GOOD};

/* A step of a path is a key, or an index into an array. */
static void put_path_step(const json_t *step)
{
    if (json_is_string(step)) {
        cli_put(CLI_BOLD, "%s", json_string_value(step));
        return;
    }

    char *text = cli_json_inline(step);
    cli_put(CLI_BOLD, "%s", text);
    free(text);
}

static void print_path(const json_t *path, size_t indent)
{
    printf("%*s", (int)indent, "");
    for (size_t i = 0; i < json_array_size(path); i++) {
        if (i > 0)
            cli_put(CLI_DIM, " > ");
        put_path_step(json_array_get(path, i));
    }
    cli_end_line();
}

static void print_value(const json_t *difference, const comparison_side *side, size_t indent)
{
    const json_t *value = json_object_get(difference, side->key);
    char *text = value ? cli_json_inline(value) : NULL;

    cli_put(side->style, "%*s%c %s", (int)indent, "", side->sign, text ? text : "(none)");
    cli_end_line();
    free(text);
}

void cli_print_lines(const json_t *lines, size_t indent)
{
    for (size_t i = 0; i < json_array_size(lines); i++) {
        const json_t *line = json_array_get(lines, i);
        bool in_first = strcmp(cli_json_text(line, "side"), first_side.key) == 0;
        const comparison_side *side = in_first ? &first_side : &second_side;

        cli_put(side->style, "%*s%c line %" PRId64 ": %s", (int)indent, "", side->sign,
                cli_json_integer(line, "number"), cli_json_text(line, "text"));
        cli_end_line();
    }
}

void cli_print_differences(const json_t *differences, size_t indent)
{
    for (size_t i = 0; i < json_array_size(differences); i++) {
        const json_t *difference = json_array_get(differences, i);
        const json_t *lines = json_object_get(difference, "lines");

        print_path(json_object_get(difference, "path"), indent);
        if (json_array_size(lines) > 0) {
            cli_print_lines(lines, indent + INDENT_STEP);
        } else {
            print_value(difference, &first_side, indent + INDENT_STEP);
            print_value(difference, &second_side, indent + INDENT_STEP);
        }
    }
}
