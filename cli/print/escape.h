/* Making text harmless on a terminal, and measuring it as it is then shown.
 *
 * Control characters and bytes that are not UTF-8 are written as escapes, such as \n, \x1b and
 * \u202e, so that a user's text cannot drive the terminal or fake a line. */
#ifndef CLI_PRINT_ESCAPE_H
#define CLI_PRINT_ESCAPE_H

#include <stdio.h>

/* Write text with every control character escaped. */
void cli_write_escaped(FILE *stream, const char *text, size_t size);

/* The same, but tabs and the ends of lines are left as they are. */
void cli_write_escaped_lines(FILE *stream, const char *text, size_t size);

/* Print JSON text to stdout, with what a terminal would act on written as \uXXXX. */
void cli_write_json_text(const char *json, size_t size);

/* How many columns text takes once it is escaped. */
size_t cli_width(const char *text);

/* How many of its bytes fit in `width` columns. */
size_t cli_fit(const char *text, size_t width);

#endif
