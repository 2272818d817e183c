#include "print/messages.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "format.h"
#include "print/escape.h"
#include "print/phrases.h"
#include "print/terminal.h"
#include "print/text.h"

#define REDRAW_SECONDS 0.1
#define ERASE_LINE     "\r\033[K"

static bool status_showing; /* guarded by the lock of stderr */
static bool progress_hidden;
static double progress_drawn_at;

/* Buffered, a message reaches stderr in one write, whole among those of other processes. */
static void buffer_stderr(void)
{
    static char buffer[BUFSIZ];
    static bool buffered;

    if (!buffered)
        setvbuf(stderr, buffer, _IOLBF, sizeof buffer);
    buffered = true;
}

/* Lock stderr, and erase the status line. */
static void begin_message(void)
{
    flockfile(stderr);
    buffer_stderr();
    if (status_showing)
        fputs(ERASE_LINE, stderr);
    status_showing = false;
}

static void end_message(void)
{
    funlockfile(stderr);
}

void cli_tell(const char *format, ...)
{
    va_list values;
    va_start(values, format);
    char *text = cli_vformat(format, values);
    va_end(values);

    /* Where both streams go to one place, the message follows the data printed before it. */
    fflush(stdout);

    begin_message();
    cli_write_text(stderr, CLI_DIM, "prov: ");
    cli_write_text(stderr, CLI_PLAIN, text);
    fputc('\n', stderr);
    end_message();
    free(text);
}

void cli_show_status(const char *text)
{
    if (!cli_terminal_has_escapes(stderr))
        return;

    begin_message();
    if (text) {
        /* A line that reached the last column could wrap, and then not be erased. */
        char *line = cli_format("prov: %s", text);
        line[cli_fit(line, cli_terminal_width(stderr) - 1)] = '\0';
        cli_write_text(stderr, CLI_DIM, line);
        free(line);
        status_showing = true;
    }
    fflush(stderr);
    end_message();
}

void cli_show_notice(const char *message, void *context)
{
    (void)context;
    cli_tell("%s", message);
}

static double monotonic_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

void cli_show_progress(const char *path, int64_t done, int64_t total, void *context)
{
    (void)context;

    if (progress_hidden || !cli_terminal_has_escapes(stderr))
        return;
    if (done >= total) {
        cli_show_status(NULL);
        return;
    }

    double now = monotonic_seconds();
    if (now - progress_drawn_at < REDRAW_SECONDS)
        return;

    double percent = 100.0 * (double)done / (double)total;
    cli_phrase status = cli_phrase_of("%3.0f%% of %s %s", percent, cli_size(total).text, path);
    cli_show_status(status.text);
    progress_drawn_at = now;
}

void cli_hide_progress(void)
{
    progress_hidden = true;
}
