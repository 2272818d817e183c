/* Text that is safe on a terminal, its width and colour, and the state of stdout. */
#include "print.h"

#include <errno.h>
#include <locale.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <wchar.h>

#define STRAY_BYTES 0xEF00U /* as in prov_json_from_bytes() */

typedef struct character {
    uint32_t code;
    size_t size;
} character;

/* The character at the start of `text`. What is not UTF-8 comes as one stray byte at a time. */
static character decode(const char *text, size_t available)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    if (bytes[0] < 0x80)
        return (character){bytes[0], 1};

    const character stray = {STRAY_BYTES + bytes[0], 1};
    size_t size = 2U + (bytes[0] >= 0xE0) + (bytes[0] >= 0xF0);
    if (bytes[0] < 0xC0 || bytes[0] > 0xF4 || size > available)
        return stray;
    uint32_t code = bytes[0] & (0x7FU >> size);
    for (size_t i = 1; i < size; i++) {
        if ((bytes[i] & 0xC0) != 0x80)
            return stray;
        code = code << 6 | (bytes[i] & 0x3FU);
    }
    if (code < smallest[size] || code > 0x10FFFF || (code >= 0xD800 && code <= 0xDFFF))
        return stray;
    return (character){code, size};
}

/* Controls past the ASCII ones, line separators, and marks that reorder the text around them. */
static bool is_wide_control(uint32_t code)
{
    return (code >= 0x7F && code <= 0x9F) || (code >= 0x2028 && code <= 0x202E) ||
           (code >= 0x2066 && code <= 0x2069);
}

/* Write what is shown in place of a character and return its length; 0 if it needs nothing. */
static size_t escape(char out[8], uint32_t code)
{
    const char *named = code == '\n' ? "\\n" : NULL;
    if (code == '\t' || code == '\r')
        named = code == '\t' ? "\\t" : "\\r";
    if (named)
        return (size_t)snprintf(out, 8, "%s", named);
    if (code < ' ' || code == 0x7F || (code >= STRAY_BYTES + 0x80 && code <= STRAY_BYTES + 0xFF))
        return (size_t)snprintf(out, 8, "\\x%02x", code & 0xFFU);
    return is_wide_control(code) ? (size_t)snprintf(out, 8, "\\u%04x", code & 0xFFFFU) : 0;
}

static void write_escaped(FILE *stream, const char *text, size_t size, bool keep_layout)
{
    size_t start = 0;
    for (size_t at = 0; at < size;) {
        char shown[8];
        character next = decode(text + at, size - at);
        bool layout = next.code == '\n' || next.code == '\t' ||
                      (next.code == '\r' && at + 1 < size && text[at + 1] == '\n');
        if (!(keep_layout && layout) && escape(shown, next.code)) {
            fwrite(text + start, 1, at - start, stream);
            fputs(shown, stream);
            start = at + next.size;
        }
        at += next.size;
    }
    fwrite(text + start, 1, size - start, stream);
}

void cli_write_json_text(const char *json, size_t size)
{
    size_t start = 0;
    for (size_t at = 0; at < size;) {
        character next = decode(json + at, size - at);
        if (is_wide_control(next.code)) {
            fwrite(json + start, 1, at - start, stdout);
            printf("\\u%04x", next.code);
            start = at + next.size;
        }
        at += next.size;
    }
    fwrite(json + start, 1, size - start, stdout);
}

static size_t character_width(uint32_t code)
{
    static locale_t unicode; /* loaded only when needed: most runs print ASCII alone */
    char shown[8];
    size_t escaped = escape(shown, code);
    if (escaped || code < 0x80)
        return escaped ? escaped : 1;
    if (!unicode && !(unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0)))
        return 1;
    locale_t before = uselocale(unicode);
    int width = wcwidth((wchar_t)code);
    uselocale(before);
    return width < 0 ? 1 : (size_t)width;
}

/* Returns how many bytes fit in `limit` columns, and sets *width to the columns that they take. */
static size_t measure(size_t *width, const char *text, size_t limit)
{
    size_t size = strlen(text);
    size_t at = 0;
    for (*width = 0; at < size;) {
        character next = decode(text + at, size - at);
        size_t columns = character_width(next.code);
        if (*width + columns > limit)
            break;
        *width += columns;
        at += next.size;
    }
    return at;
}

size_t cli_width(const char *text)
{
    size_t width;
    measure(&width, text, SIZE_MAX);
    return width;
}

size_t cli_fit(const char *text, size_t width)
{
    return measure(&(size_t){0}, text, width);
}

size_t cli_terminal_width(FILE *stream)
{
    static struct {
        bool known;
        size_t width;
    } terminals[2];
    size_t which = stream == stderr;
    if (!terminals[which].known && isatty(fileno(stream))) {
        struct winsize window = {0};
        ioctl(fileno(stream), TIOCGWINSZ, &window);
        terminals[which].width = window.ws_col ? window.ws_col : 80;
    }
    terminals[which].known = true;
    return terminals[which].width;
}

static bool has_colour(FILE *stream)
{
    if (!cli_terminal_width(stream))
        return false;
    const char *refused = getenv("NO_COLOR");
    const char *terminal = getenv("TERM");
    return !(refused && *refused) && terminal && strcmp(terminal, "dumb") != 0;
}

void cli_write_text(FILE *stream, cli_style style, const char *text)
{
    static const int codes[] = {[CLI_BOLD] = 1,  [CLI_DIM] = 2,  [CLI_GOOD] = 32,
                                [CLI_WARN] = 33, [CLI_BAD] = 31, [CLI_NAME] = 36};
    bool styled = style != CLI_PLAIN && *text && has_colour(stream);
    if (styled)
        fprintf(stream, "\033[%dm", codes[style]);
    write_escaped(stream, text, strlen(text), false);
    if (styled)
        fputs("\033[0m", stream);
}

char *cli_vformat(const char *format, va_list values)
{
    char *text;
    return cli_require(vasprintf(&text, format, values) < 0 ? NULL : text);
}

char *cli_format(const char *format, ...)
{
    va_list values;
    va_start(values, format);
    char *text = cli_vformat(format, values);
    va_end(values);
    return text;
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
        write_escaped(stdout, bytes, size, true);
    else
        fwrite(bytes, 1, size, stdout);
    return cli_output_status();
}

int cli_output_status(void)
{
    static int cause;
    if (!ferror(stdout))
        return PROV_OK;
    if (!cause)
        cause = errno ? errno : EIO;
    return prov_error_from_errno(cause, "cannot write to standard output");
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
