/* Aligned tables.
 *
 * Start from a zeroed table and set what is wanted. Add the cells of a row, end the row, and at last
 * finish the table. Rows are held back until their widths are known, a few thousand at a time, so a
 * long table streams in constant memory. */
#ifndef CLI_PRINT_COLUMNS_H
#define CLI_PRINT_COLUMNS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "print/text.h"

/* Later columns are printed, but not aligned. */
#define CLI_COLUMNS_MAX 64

/* The bit of a column, counted from 0, in cli_table.right. */
#define CLI_COLUMN(index) (UINT64_C(1) << (index))

typedef struct cli_table {
    const char *const *headings; /* ends with NULL; shown if there is a row */
    uint64_t right;              /* CLI_COLUMN() of each column that is aligned to the right */
    size_t indent;
    bool clip; /* cut lines at the edge of a terminal */

    /* The rest is private. */
    bool started;           /* printing has begun, so it is too late for the headings */
    struct cli_cell *cells; /* those that are held back */
    size_t count;
    size_t capacity;
    size_t column; /* of the next cell */
    size_t widths[CLI_COLUMNS_MAX];
} cli_table;

/* Add a cell to the current row. */
void cli_table_cell(cli_table *table, cli_style style, const char *format, ...) PROV_PRINTF(3, 4);

/* End the current row, and return cli_output_status(). */
int cli_table_end_row(cli_table *table);

/* Add a whole row of two cells: a dim name and its value. */
void cli_table_field(cli_table *table, const char *name, const char *format, ...) PROV_PRINTF(3, 4);

/* Print the rows that are held back, and free them. */
void cli_table_finish(cli_table *table);

#endif
