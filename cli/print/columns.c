#include "print/columns.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "format.h"
#include "print/escape.h"
#include "print/phrases.h"
#include "print/terminal.h"
#include "require.h"

#define FIRST_CAPACITY 64
#define CELLS_HELD     16384
#define GAP            2  /* spaces between two columns */
#define WIDTH_MAX      60 /* a wider cell pushes its own row along, not every row */

typedef struct cli_cell {
    char *text; /* NULL ends a row */
    cli_style style;
} cli_cell;

/* How far the printing of a line has got. */
typedef struct line_position {
    size_t column;
    size_t used;           /* the width of what is printed */
    size_t pending_spaces; /* printed only when text follows, so that none trail */
} line_position;

static void hold_cell(cli_table *table, cli_cell cell)
{
    if (table->count == table->capacity) {
        table->capacity = table->capacity ? 2 * table->capacity : FIRST_CAPACITY;
        table->cells = cli_require(realloc(table->cells, table->capacity * sizeof cell));
    }
    table->cells[table->count++] = cell;
}

static void widen_column(cli_table *table, size_t column, const char *text)
{
    size_t width = cli_width(text);
    if (column < CLI_COLUMNS_MAX && width > table->widths[column] && width <= WIDTH_MAX)
        table->widths[column] = width;
}

/* The table takes `text`. */
static void add_cell(cli_table *table, cli_style style, char *text)
{
    widen_column(table, table->column, text);
    hold_cell(table, (cli_cell){.text = text, .style = style});
    table->column++;
}

/* Print the pending spaces and then `text`, as far as the edge of the terminal allows. */
static void print_clipped(const cli_table *table, const line_position *line, cli_style style,
                          const char *text, size_t width)
{
    size_t edge = table->clip ? cli_terminal_width(stdout) : 0;
    size_t start = line->used + line->pending_spaces;
    int spaces = (int)line->pending_spaces;

    if (edge == 0 || start + width <= edge) {
        printf("%*s", spaces, "");
        cli_write_text(stdout, style, text);
    } else if (start + strlen(CLI_ELLIPSIS) <= edge) {
        size_t kept = cli_fit(text, edge - start - strlen(CLI_ELLIPSIS));
        cli_put(style, "%*s%.*s" CLI_ELLIPSIS, spaces, "", (int)kept, text);
    }
}

static void print_cell(const cli_table *table, line_position *line, cli_style style,
                       const char *text)
{
    bool aligned = line->column < CLI_COLUMNS_MAX;
    bool to_right = aligned && (table->right & CLI_COLUMN(line->column));
    size_t column_width = aligned ? table->widths[line->column] : 0;
    size_t width = cli_width(text);
    size_t padding = column_width > width ? column_width - width : 0;

    if (line->column == 0)
        line->pending_spaces += table->indent;
    if (to_right)
        line->pending_spaces += padding;

    if (width > 0) {
        print_clipped(table, line, style, text, width);
        line->used += line->pending_spaces + width;
        line->pending_spaces = 0;
    }

    if (!to_right)
        line->pending_spaces += padding;
    if (width > 0 || column_width > 0)
        line->pending_spaces += GAP;
    line->column++;
}

static void print_headings(cli_table *table, bool all_rows_known)
{
    line_position line = {0};

    for (size_t i = 0; table->headings[i]; i++) {
        /* A column that is known to be empty is left out, unless it is the last. */
        bool is_empty = all_rows_known && i < CLI_COLUMNS_MAX && table->widths[i] == 0;
        bool is_last = table->headings[i + 1] == NULL;
        const char *heading = is_empty && !is_last ? "" : table->headings[i];

        widen_column(table, i, heading);
        print_cell(table, &line, CLI_BOLD, heading);
    }
    cli_end_line();
}

static void print_held_rows(cli_table *table, bool all_rows_known)
{
    if (table->headings && table->count > 0 && !table->started)
        print_headings(table, all_rows_known);
    table->started = true;

    line_position line = {0};
    for (size_t i = 0; i < table->count; i++) {
        cli_cell *cell = &table->cells[i];

        if (cell->text) {
            print_cell(table, &line, cell->style, cell->text);
            free(cell->text);
        } else {
            cli_end_line();
            line = (line_position){0};
        }
    }
    table->count = 0;
}

void cli_table_cell(cli_table *table, cli_style style, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    add_cell(table, style, cli_vformat(format, values));
    va_end(values);
}

int cli_table_end_row(cli_table *table)
{
    hold_cell(table, (cli_cell){.text = NULL});
    table->column = 0;

    if (table->count >= CELLS_HELD)
        print_held_rows(table, false);
    return cli_output_status();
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

void cli_table_finish(cli_table *table)
{
    print_held_rows(table, true);
    free(table->cells);
    table->cells = NULL;
    table->capacity = 0;
}
