/* What the terminal can do, if stdout or stderr is one. */
#ifndef CLI_PRINT_TERMINAL_H
#define CLI_PRINT_TERMINAL_H

#include <stdbool.h>
#include <stdio.h>

/* The width in columns of stdout or stderr; 0 if it is no terminal. */
size_t cli_terminal_width(FILE *stream);

/* Whether the stream is a terminal that understands escape sequences. */
bool cli_terminal_has_escapes(FILE *stream);

/* Whether it does, and NO_COLOR does not forbid colour. */
bool cli_terminal_has_colour(FILE *stream);

#endif
