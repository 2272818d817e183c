#include "print/phrases.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "format.h"
#include "print/escape.h"

#define MICROSECONDS_PER_SECOND 1000000
#define KIBI                    1024

/* In seconds. */
enum {
    MINUTE = 60,
    HOUR = 60 * MINUTE,
    DAY = 24 * HOUR
};

/* A longer duration is not rounded to an integer, which it might overflow. */
#define WHOLE_SECONDS_MAX 1e15

static bool is_utf8_continuation(char byte)
{
    return (byte & 0xC0) == 0x80;
}

/* End a phrase that is full with an ellipsis, without cutting a character in two. */
static void mark_cut(cli_phrase *phrase)
{
    size_t end = sizeof phrase->text - sizeof CLI_ELLIPSIS;
    while (end > 0 && is_utf8_continuation(phrase->text[end]))
        end--;
    memcpy(phrase->text + end, CLI_ELLIPSIS, sizeof CLI_ELLIPSIS);
}

cli_phrase cli_phrase_of(const char *format, ...)
{
    va_list values;
    va_start(values, format);
    char *text = cli_vformat(format, values);
    va_end(values);

    cli_phrase phrase;
    int length = snprintf(phrase.text, sizeof phrase.text, "%s", text);
    if (length >= (int)sizeof phrase.text)
        mark_cut(&phrase);
    free(text);
    return phrase;
}

cli_phrase cli_shorten(const char *text, size_t width)
{
    bool fits = text[cli_fit(text, width)] == '\0';
    if (fits)
        return cli_phrase_of("%s", text);

    size_t kept = cli_fit(text, width - strlen(CLI_ELLIPSIS));
    return cli_phrase_of("%.*s" CLI_ELLIPSIS, (int)kept, text);
}

static cli_phrase describe_long_duration(int64_t seconds)
{
    if (seconds < HOUR)
        return cli_phrase_of("%" PRId64 " min %" PRId64 " s", seconds / MINUTE, seconds % MINUTE);
    if (seconds < DAY)
        return cli_phrase_of("%" PRId64 " h %" PRId64 " min", seconds / HOUR,
                             seconds % HOUR / MINUTE);
    return cli_phrase_of("%" PRId64 " d %" PRId64 " h", seconds / DAY, seconds % DAY / HOUR);
}

cli_phrase cli_duration(double seconds)
{
    /* Each limit is where rounding would give "10.0 ms", "1000 ms" or "60.0 s". */
    if (seconds < 0.00995)
        return cli_phrase_of("%.1f ms", seconds * 1e3);
    if (seconds < 0.9995)
        return cli_phrase_of("%.0f ms", seconds * 1e3);
    if (seconds < 59.95)
        return cli_phrase_of("%.1f s", seconds);

    if (seconds < WHOLE_SECONDS_MAX)
        return describe_long_duration((int64_t)(seconds + 0.5));
    return cli_phrase_of("%g s", seconds);
}

cli_phrase cli_size(int64_t bytes)
{
    if (bytes < KIBI)
        return cli_phrase_of("%" PRId64 " B", bytes);

    const char *prefix = "KMGTPE";
    double amount = (double)bytes / KIBI;

    /* The limit is where rounding would give "1024.0". */
    while (amount >= 1023.95) {
        amount /= KIBI;
        prefix++;
    }
    return cli_phrase_of("%.1f %ciB", amount, *prefix);
}

cli_phrase cli_time(int64_t time)
{
    cli_phrase phrase = {""};
    time_t seconds = (time_t)(time / MICROSECONDS_PER_SECOND);
    struct tm local;

    if (localtime_r(&seconds, &local))
        strftime(phrase.text, sizeof phrase.text, "%Y-%m-%d %H:%M:%S", &local);
    return phrase;
}

cli_phrase cli_json_time(const json_t *time)
{
    if (!json_is_string(time))
        return cli_time(json_integer_value(time));

    int64_t parsed;
    if (prov_time_parse(&parsed, json_string_value(time)) < 0)
        return cli_phrase_of("%s", json_string_value(time));
    return cli_time(parsed);
}

static bool ends_with(const char *text, const char *ending)
{
    size_t length = strlen(text);
    size_t ending_length = strlen(ending);
    return length >= ending_length && strcmp(text + length - ending_length, ending) == 0;
}

static const char *plural_ending(const char *noun)
{
    return ends_with(noun, "s") || ends_with(noun, "sh") ? "es" : "s";
}

cli_phrase cli_count(int64_t count, const char *noun)
{
    return cli_phrase_of("%" PRId64 " %s%s", count, noun, count == 1 ? "" : plural_ending(noun));
}
