#include "print/text.h"

#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "format.h"
#include "print/escape.h"
#include "print/terminal.h"

#define STYLE_RESET "\033[0m"

static const char *const style_sequences[] = {
    [CLI_BOLD] = "\033[1m",  /* bold */
    [CLI_DIM] = "\033[2m",   /* faint */
    [CLI_GOOD] = "\033[32m", /* green */
    [CLI_WARN] = "\033[33m", /* yellow */
    [CLI_BAD] = "\033[31m",  /* red */
    [CLI_NAME] = "\033[36m", /* cyan */
};

void cli_write_text(FILE *stream, cli_style style, const char *text)
{
    bool styled = style != CLI_PLAIN && *text && cli_terminal_has_colour(stream);

    if (styled)
        fputs(style_sequences[style], stream);
    cli_write_escaped(stream, text, strlen(text));
    if (styled)
        fputs(STYLE_RESET, stream);
}

void cli_put(cli_style style, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    char *text = cli_vformat(format, values);
    va_end(values);

    cli_write_text(stdout, style, text);
    free(text);
}

void cli_line(const char *format, ...)
{
    va_list values;
    va_start(values, format);
    char *text = cli_vformat(format, values);
    va_end(values);

    cli_write_text(stdout, CLI_PLAIN, text);
    cli_end_line();
    free(text);
}

void cli_end_line(void)
{
    putchar('\n');
    (void)cli_output_status(); /* notes the cause of a failure while errno still holds it */
}

void cli_heading(const char *title)
{
    cli_end_line();
    cli_write_text(stdout, CLI_BOLD, title);
    cli_end_line();
}

int cli_write_contents(const void *bytes, size_t size, void *unused)
{
    (void)unused;

    if (cli_terminal_width(stdout))
        cli_write_escaped_lines(stdout, bytes, size);
    else
        fwrite(bytes, 1, size, stdout);
    return cli_output_status();
}

int cli_output_status(void)
{
    static int first_errno;

    if (!ferror(stdout))
        return PROV_OK;
    if (!first_errno)
        first_errno = errno ? errno : EIO;
    return prov_error_from_errno(first_errno, "cannot write to standard output");
}

int cli_flush(void)
{
    fflush(stdout);
    return cli_output_status();
}

bool cli_reader_left(void)
{
    struct pollfd output = {.fd = STDOUT_FILENO};
    return poll(&output, 1, 0) == 1 && (output.revents & (POLLERR | POLLHUP));
}
