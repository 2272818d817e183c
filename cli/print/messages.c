/* Messages and the progress line, on stderr. */
#include "print.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define REDRAW_SECONDS 0.1

static struct {
    bool hidden;
    bool showing;
    double drawn;
} progress;

/* Buffered, a message reaches stderr in one write, whole among those of other processes. */
static void begin_message(void)
{
    static char buffer[BUFSIZ];
    static bool buffered;
    if (!buffered)
        setvbuf(stderr, buffer, _IOLBF, sizeof buffer);
    buffered = true;
    if (progress.showing)
        fputs("\r\033[K", stderr);
    progress.showing = false;
}

void cli_tell(const char *format, ...)
{
    va_list values;
    va_start(values, format);
    char *text = cli_vformat(format, values);
    va_end(values);

    fflush(stdout);
    flockfile(stderr);
    begin_message();
    cli_write_text(stderr, CLI_DIM, "prov: ");
    cli_write_text(stderr, CLI_PLAIN, text);
    fputc('\n', stderr);
    funlockfile(stderr);
    free(text);
}

void cli_show_notice(const char *message, void *context)
{
    (void)context;
    cli_tell("%s", message);
}

void cli_hide_progress(void)
{
    progress.hidden = true;
}

static bool can_redraw(void)
{
    const char *terminal = getenv("TERM");
    return cli_terminal_width(stderr) && terminal && strcmp(terminal, "dumb") != 0;
}

void cli_show_status(const char *text)
{
    if (!can_redraw())
        return;
    flockfile(stderr);
    begin_message();
    if ((progress.showing = text != NULL)) {
        char *line = cli_format("prov: %s", text);
        line[cli_fit(line, cli_terminal_width(stderr) - 1)] = '\0';
        cli_write_text(stderr, CLI_DIM, line);
        free(line);
    }
    fflush(stderr);
    funlockfile(stderr);
}

void cli_show_progress(const char *path, int64_t done, int64_t total, void *context)
{
    (void)context;
    if (progress.hidden || !can_redraw())
        return;
    struct timespec clock;
    clock_gettime(CLOCK_MONOTONIC, &clock);
    double now = (double)clock.tv_sec + (double)clock.tv_nsec / 1e9;

    if (done >= total) {
        cli_show_status(NULL);
    } else if (now - progress.drawn >= REDRAW_SECONDS) {
        cli_show_status(cli_phrase_of("%3.0f%% of %s %s", 100.0 * (double)done / (double)total,
                                      cli_size(total).text, path)
                            .text);
        progress.drawn = now;
    }
}
