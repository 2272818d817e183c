/* Printing text. Data goes to stdout; print/messages.h is for all else.
 *
 * Whatever passes through here has its control characters escaped, those of the format too. Colour
 * appears only on a terminal, and not if NO_COLOR is set.
 *
 * A failed write fails the command when it returns. A long loop stops sooner by returning what
 * cli_output_status(), cli_table_end_row() or cli_array_add() gives. */
#ifndef CLI_PRINT_TEXT_H
#define CLI_PRINT_TEXT_H

#include <stdbool.h>
#include <stdio.h>

#include <prov/prov.h>

typedef enum cli_style {
    CLI_PLAIN,
    CLI_BOLD,
    CLI_DIM,
    CLI_GOOD,
    CLI_WARN,
    CLI_BAD,
    CLI_NAME /* an id or a key */
} cli_style;

/* Print part of a line. */
void cli_put(cli_style style, const char *format, ...) PROV_PRINTF(2, 3);

/* Print a line, or the rest of one, in plain text. */
void cli_line(const char *format, ...) PROV_PRINTF(1, 2);

/* Finish a line. */
void cli_end_line(void);

/* Print a title in bold, after a blank line. */
void cli_heading(const char *title);

/* Print part of a line to stdout or stderr. */
void cli_write_text(FILE *stream, cli_style style, const char *text);

/* A prov_write_fn for the contents of files: exact bytes, but harmless ones on a terminal. */
int cli_write_contents(const void *bytes, size_t size, void *unused);

/* An error once a write to stdout has failed. */
int cli_output_status(void);

/* Flush stdout, and return cli_output_status(). */
int cli_flush(void);

/* Whether stdout is a pipe whose other end is closed. */
bool cli_reader_left(void);

#endif
