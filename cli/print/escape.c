#include "print/escape.h"

#include <locale.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>
#include <wchar.h>

#define ASCII_END       0x80U
#define ASCII_DELETE    0x7FU
#define SURROGATE_FIRST 0xD800U
#define SURROGATE_LAST  0xDFFFU
#define UNICODE_LAST    0x10FFFFU

/* A byte that is not UTF-8 gets this code plus its value, as in prov_json_from_bytes(). */
#define STRAY_BYTE_BASE 0xEF00U

#define ESCAPE_SIZE sizeof "\\u0000"

typedef struct character {
    uint32_t code;
    size_t size; /* in bytes */
} character;

/* How many bytes a UTF-8 sequence has that starts with this one, which is not ASCII; 0 if none
 * starts so. */
static size_t sequence_size(unsigned char first)
{
    if (first < 0xC0 || first > 0xF4)
        return 0;
    if (first < 0xE0)
        return 2;
    if (first < 0xF0)
        return 3;
    return 4;
}

/* The character at the start of `text`. What is not UTF-8 comes as one stray byte at a time. */
static character decode(const char *text, size_t available)
{
    static const uint32_t smallest_of_size[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};

    const unsigned char *bytes = (const unsigned char *)text;
    if (bytes[0] < ASCII_END)
        return (character){.code = bytes[0], .size = 1};

    const character stray = {.code = STRAY_BYTE_BASE + bytes[0], .size = 1};
    size_t size = sequence_size(bytes[0]);
    if (size == 0 || size > available)
        return stray;

    /* The first byte holds the high bits, and each later one, 10xxxxxx, six more. */
    uint32_t code = bytes[0] & (0x7FU >> size);
    for (size_t i = 1; i < size; i++) {
        if ((bytes[i] & 0xC0) != 0x80)
            return stray;
        code = code << 6 | (bytes[i] & 0x3FU);
    }

    bool overlong = code < smallest_of_size[size];
    bool surrogate = code >= SURROGATE_FIRST && code <= SURROGATE_LAST;
    if (overlong || surrogate || code > UNICODE_LAST)
        return stray;
    return (character){.code = code, .size = size};
}

static bool is_stray_byte(uint32_t code)
{
    return code >= STRAY_BYTE_BASE + ASCII_END && code <= STRAY_BYTE_BASE + UINT8_MAX;
}

/* Whether a terminal may act on a character although it comes after the space, which is where the
 * escaping of JSON stops. */
static bool is_high_control(uint32_t code)
{
    bool delete_or_c1 = code >= ASCII_DELETE && code <= 0x9F;
    bool separator_or_direction = code >= 0x2028 && code <= 0x202E;
    bool direction_isolate = code >= 0x2066 && code <= 0x2069;
    return delete_or_c1 || separator_or_direction || direction_isolate;
}

/* Write what is shown in place of a character. Returns false if it is shown as itself. */
static bool escape(char out[ESCAPE_SIZE], uint32_t code)
{
    if (code == '\n')
        snprintf(out, ESCAPE_SIZE, "\\n");
    else if (code == '\t')
        snprintf(out, ESCAPE_SIZE, "\\t");
    else if (code == '\r')
        snprintf(out, ESCAPE_SIZE, "\\r");
    else if (code < ' ' || code == ASCII_DELETE || is_stray_byte(code))
        snprintf(out, ESCAPE_SIZE, "\\x%02x", code & 0xFFU);
    else if (is_high_control(code))
        snprintf(out, ESCAPE_SIZE, "\\u%04x", code & 0xFFFFU);
    else
        return false;
    return true;
}

/* Whether text starts with a tab or the end of a line. A lone carriage return is neither, as it
 * would let the rest overwrite the line. */
static bool starts_with_layout(const char *text, size_t available)
{
    if (text[0] == '\r')
        return available > 1 && text[1] == '\n';
    return text[0] == '\n' || text[0] == '\t';
}

static void write_escaped(FILE *stream, const char *text, size_t size, bool keep_layout)
{
    size_t written = 0;
    size_t at = 0;

    while (at < size) {
        character next = decode(text + at, size - at);
        bool kept = keep_layout && starts_with_layout(text + at, size - at);
        char shown[ESCAPE_SIZE];

        if (!kept && escape(shown, next.code)) {
            fwrite(text + written, 1, at - written, stream);
            fputs(shown, stream);
            written = at + next.size;
        }
        at += next.size;
    }
    fwrite(text + written, 1, size - written, stream);
}

void cli_write_escaped(FILE *stream, const char *text, size_t size)
{
    write_escaped(stream, text, size, false);
}

void cli_write_escaped_lines(FILE *stream, const char *text, size_t size)
{
    write_escaped(stream, text, size, true);
}

void cli_write_json_text(const char *json, size_t size)
{
    size_t written = 0;
    size_t at = 0;

    while (at < size) {
        character next = decode(json + at, size - at);

        if (is_high_control(next.code)) {
            fwrite(json + written, 1, at - written, stdout);
            printf("\\u%04x", next.code);
            written = at + next.size;
        }
        at += next.size;
    }
    fwrite(json + written, 1, size - written, stdout);
}

/* The columns of a character beyond ASCII, whatever the user's locale; 1 if that is unknown. */
static size_t unicode_width(uint32_t code)
{
    static locale_t unicode; /* loaded only when needed: most runs print ASCII alone */

    if (!unicode)
        unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
    if (!unicode)
        return 1;

    locale_t before = uselocale(unicode);
    int width = wcwidth((wchar_t)code);
    uselocale(before);
    return width < 0 ? 1 : (size_t)width;
}

static size_t character_width(uint32_t code)
{
    char shown[ESCAPE_SIZE];

    if (escape(shown, code))
        return strlen(shown);
    if (code < ASCII_END)
        return 1;
    return unicode_width(code);
}

typedef struct extent {
    size_t bytes;
    size_t columns;
} extent;

/* The longest start of `text` that fits in `limit` columns. */
static extent measure(const char *text, size_t limit)
{
    size_t size = strlen(text);
    extent fitting = {0};

    while (fitting.bytes < size) {
        character next = decode(text + fitting.bytes, size - fitting.bytes);
        size_t columns = character_width(next.code);
        if (fitting.columns + columns > limit)
            break;

        fitting.columns += columns;
        fitting.bytes += next.size;
    }
    return fitting;
}

size_t cli_width(const char *text)
{
    return measure(text, SIZE_MAX).columns;
}

size_t cli_fit(const char *text, size_t width)
{
    return measure(text, width).bytes;
}
