/* Aligned tables. Rows are held back until their widths are known, a few thousand at a time. */
#include "print.h"

#include <stdlib.h>
#include <string.h>

#define CELLS_HELD 16384
#define GAP        2
#define WIDTH_MAX  60 /* one long cell pushes its own row along, not every row */

typedef struct cli_cell {
    char *text; /* NULL ends a row */
    cli_style style;
} cli_cell;

static void append(cli_table *table, cli_cell cell)
{
    if (table->count == table->capacity) {
        table->capacity = table->capacity ? 2 * table->capacity : 64;
        table->cells = cli_require(realloc(table->cells, table->capacity * sizeof cell));
    }
    table->cells[table->count++] = cell;
}

static void widen(cli_table *table, size_t column, const char *text)
{
    size_t width = cli_width(text);
    if (column < CLI_COLUMNS_MAX && width > table->widths[column] && width <= WIDTH_MAX)
        table->widths[column] = width;
}

static void add_cell(cli_table *table, cli_style style, char *text)
{
    widen(table, table->column++, text);
    append(table, (cli_cell){text, style});
}

void cli_table_cell(cli_table *table, cli_style style, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    add_cell(table, style, cli_vformat(format, values));
    va_end(values);
}

void cli_table_field(cli_table *table, const char *name, const char *format, ...)
{
    cli_table_cell(table, CLI_DIM, "%s", name);
    va_list values;
    va_start(values, format);
    add_cell(table, CLI_PLAIN, cli_vformat(format, values));
    va_end(values);
    (void)cli_table_end_row(table);
}

/* Where a line has got to. Spaces are owed until text follows, so that none trail. */
typedef struct line {
    size_t column, used, owed;
} line;

static void print_cell(const cli_table *table, line *at, cli_style style, const char *text)
{
    size_t column = at->column++;
    size_t width = cli_width(text);
    size_t room = column < CLI_COLUMNS_MAX ? table->widths[column] : 0;
    size_t spare = room > width ? room - width : 0;
    bool right = column < CLI_COLUMNS_MAX && (table->right >> column & 1);
    size_t before = at->owed + (column == 0 ? table->indent : 0) + (right ? spare : 0);
    if (width == 0) {
        at->owed = before + (right ? 0 : spare) + (room ? GAP : 0);
        return;
    }
    size_t edge = table->clip ? cli_terminal_width(stdout) : 0;
    size_t start = at->used + before;
    if (!edge || start + width <= edge) {
        printf("%*s", (int)before, "");
        cli_write_text(stdout, style, text);
    } else if (start + 3 <= edge) {
        cli_put(style, "%*s%.*s...", (int)before, "", (int)cli_fit(text, edge - start - 3), text);
    }
    at->used = start + width;
    at->owed = (right ? 0 : spare) + GAP;
}

static void print_headings(cli_table *table, bool whole)
{
    line at = {0};
    for (size_t i = 0; table->headings[i]; i++) {
        /* A column that is known to be empty is left out. */
        bool empty =
            whole && i < CLI_COLUMNS_MAX && table->widths[i] == 0 && table->headings[i + 1] != NULL;
        const char *heading = empty ? "" : table->headings[i];
        widen(table, i, heading);
        print_cell(table, &at, CLI_BOLD, heading);
    }
    cli_end_line();
}

static void print_held(cli_table *table, bool last)
{
    if (table->headings && table->count > 0 && !table->started)
        print_headings(table, last);
    table->started = true;
    line at = {0};
    for (size_t i = 0; i < table->count; i++) {
        if (table->cells[i].text) {
            print_cell(table, &at, table->cells[i].style, table->cells[i].text);
            free(table->cells[i].text);
        } else {
            cli_end_line();
            at = (line){0};
        }
    }
    table->count = 0;
}

int cli_table_end_row(cli_table *table)
{
    append(table, (cli_cell){0});
    table->column = 0;
    if (table->count >= CELLS_HELD)
        print_held(table, false);
    return cli_output_status();
}

void cli_table_finish(cli_table *table)
{
    print_held(table, true);
    free(table->cells);
    table->cells = NULL;
    table->capacity = 0;
}
