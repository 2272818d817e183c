#include "print/terminal.h"

#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define DEFAULT_WIDTH 80 /* of a terminal that does not tell its own */

typedef struct cached_width {
    bool known;
    size_t width;
} cached_width;

static size_t ask_width(int fd)
{
    if (!isatty(fd))
        return 0;

    struct winsize window = {0};
    ioctl(fd, TIOCGWINSZ, &window);
    return window.ws_col ? window.ws_col : DEFAULT_WIDTH;
}

size_t cli_terminal_width(FILE *stream)
{
    static cached_width of_stdout;
    static cached_width of_stderr;

    cached_width *cached = stream == stderr ? &of_stderr : &of_stdout;
    if (!cached->known) {
        cached->width = ask_width(fileno(stream));
        cached->known = true;
    }
    return cached->width;
}

bool cli_terminal_has_escapes(FILE *stream)
{
    if (cli_terminal_width(stream) == 0)
        return false;

    const char *kind = getenv("TERM");
    return kind && strcmp(kind, "dumb") != 0;
}

bool cli_terminal_has_colour(FILE *stream)
{
    if (!cli_terminal_has_escapes(stream))
        return false;

    const char *no_colour = getenv("NO_COLOR");
    return !no_colour || *no_colour == '\0';
}
