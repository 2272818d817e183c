#include "print/numbers.h"

#include <stdlib.h>
#include <string.h>

#include "json_read.h"
#include "print/text.h"

/* The text of a number, without the quotes that JSON needs around "nan". The caller frees it. */
static char *spell(const json_t *number)
{
    char *text = cli_json_inline(number);

    if (text[0] == '"') {
        size_t length = strlen(text) - 2;

        memmove(text, text + 1, length);
        text[length] = '\0';
    }
    return text;
}

static size_t widest(const json_t *numbers)
{
    size_t width = 0;

    if (!json_is_array(numbers)) {
        char *text = spell(numbers);

        width = strlen(text);
        free(text);
    }
    for (size_t i = 0; i < json_array_size(numbers); i++) {
        size_t item_width = widest(json_array_get(numbers, i));

        if (item_width > width)
            width = item_width;
    }
    return width;
}

static void put_number(const json_t *number, int width)
{
    char *text = spell(number);

    cli_put(CLI_PLAIN, "%*s", width, text);
    free(text);
}

static void print_row(const json_t *row, int width)
{
    for (size_t i = 0; i < json_array_size(row); i++) {
        if (i > 0)
            cli_put(CLI_PLAIN, "  ");
        put_number(json_array_get(row, i), width);
    }
    cli_end_line();
}

static bool holds_lists(const json_t *list)
{
    return json_is_array(json_array_get(list, 0));
}

static void print_nested(const json_t *list, int width)
{
    if (!holds_lists(list)) {
        print_row(list, width);
        return;
    }

    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *item = json_array_get(list, i);

        if (i > 0 && holds_lists(item))
            cli_end_line();
        print_nested(item, width);
    }
}

int cli_print_numbers(const json_t *numbers)
{
    if (json_is_array(numbers)) {
        print_nested(numbers, (int)widest(numbers));
    } else {
        put_number(numbers, 0);
        cli_end_line();
    }
    return cli_output_status();
}
