#include "print/csv.h"

#include <stdio.h>
#include <string.h>

#include "print/text.h"

#define FORMULA_STARTS "=+-@\t\r"
#define NEEDS_QUOTES   ",\";\t\r\n"

static void put_with_quotes_doubled(const char *text)
{
    while (*text) {
        size_t length = strcspn(text, "\"");
        cli_write_contents(text, length, NULL);
        text += length;

        if (*text == '"') {
            fputs("\"\"", stdout);
            text++;
        }
    }
}

void cli_put_csv_field(size_t column, const char *text, bool is_text)
{
    bool like_formula = is_text && *text && strchr(FORMULA_STARTS, *text);
    bool quoted = like_formula || strpbrk(text, NEEDS_QUOTES);

    if (column > 0)
        putchar(',');
    if (quoted)
        putchar('"');

    /* A spreadsheet takes what follows an apostrophe as text. */
    if (like_formula)
        putchar('\'');
    put_with_quotes_doubled(text);

    if (quoted)
        putchar('"');
}
