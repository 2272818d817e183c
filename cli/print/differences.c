/* What makes two hashes differ. */
#include "print.h"

#include <stdlib.h>

static void print_path(const json_t *path, size_t indent)
{
    printf("%*s", (int)indent, "");
    for (size_t i = 0; i < json_array_size(path); i++) {
        const json_t *key = json_array_get(path, i);
        char *other = json_is_string(key) ? NULL : cli_json_inline(key);
        cli_put(CLI_DIM, "%s", i ? " > " : "");
        cli_put(CLI_BOLD, "%s", other ? other : json_string_value(key));
        free(other);
    }
    cli_end_line();
}

static void print_side(const json_t *value, bool first, size_t indent)
{
    char *text = value ? cli_json_inline(value) : NULL;
    cli_put(first ? CLI_BAD : CLI_GOOD, "%*s%c %s", (int)indent, "", first ? '-' : '+',
            text ? text : "(none)");
    cli_end_line();
    free(text);
}

static void print_lines(const json_t *lines, size_t indent)
{
    for (size_t i = 0; i < json_array_size(lines); i++) {
        const json_t *line = json_array_get(lines, i);
        bool first = *cli_json_text(line, "side") == 'a';
        cli_put(first ? CLI_BAD : CLI_GOOD, "%*s%c line %" JSON_INTEGER_FORMAT ": %s", (int)indent,
                "", first ? '-' : '+', json_integer_value(json_object_get(line, "number")),
                cli_json_text(line, "text"));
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
            print_lines(lines, indent + 2);
        } else {
            print_side(json_object_get(difference, "a"), true, indent + 2);
            print_side(json_object_get(difference, "b"), false, indent + 2);
        }
    }
}
