/* Printing CSV that is safe to open in a spreadsheet. */
#ifndef CLI_PRINT_CSV_H
#define CLI_PRINT_CSV_H

#include <stdbool.h>
#include <stddef.h>

/* Print the field of a column, counted from 0; cli_end_line() ends the row. With `is_text`, it is
 * kept from being taken for a formula, which must not be done to a negative number. */
void cli_put_csv_field(size_t column, const char *text, bool is_text);

#endif
