/* Durations, sizes, times and counts as people say them. */
#include "print.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

cli_phrase cli_phrase_of(const char *format, ...)
{
    va_list values;
    va_start(values, format);
    char *text = cli_vformat(format, values);
    va_end(values);
    cli_phrase phrase;
    int length = snprintf(phrase.text, sizeof phrase.text, "%s", text);
    free(text);
    if (length >= (int)sizeof phrase.text) {
        size_t end = sizeof phrase.text - sizeof "...";
        while (end > 0 && (phrase.text[end] & 0xC0) == 0x80)
            end--;
        memcpy(phrase.text + end, "...", sizeof "...");
    }
    return phrase;
}

cli_phrase cli_shorten(const char *text, size_t width)
{
    if (!text[cli_fit(text, width)])
        return cli_phrase_of("%s", text);
    return cli_phrase_of("%.*s...", (int)cli_fit(text, width - strlen("...")), text);
}

cli_phrase cli_duration(double seconds)
{
    if (seconds < 0.00995)
        return cli_phrase_of("%.1f ms", seconds * 1e3);
    if (seconds < 0.9995)
        return cli_phrase_of("%.0f ms", seconds * 1e3);
    if (seconds < 59.95)
        return cli_phrase_of("%.1f s", seconds);
    if (!(seconds < 1e15))
        return cli_phrase_of("%g s", seconds);
    int64_t whole = (int64_t)(seconds + 0.5);
    if (whole < 3600)
        return cli_phrase_of("%" PRId64 " min %" PRId64 " s", whole / 60, whole % 60);
    if (whole < 86400)
        return cli_phrase_of("%" PRId64 " h %" PRId64 " min", whole / 3600, whole / 60 % 60);
    return cli_phrase_of("%" PRId64 " d %" PRId64 " h", whole / 86400, whole / 3600 % 24);
}

cli_phrase cli_size(int64_t bytes)
{
    if (bytes < 1024)
        return cli_phrase_of("%" PRId64 " B", bytes);
    const char *unit = "KMGTPE";
    double amount = (double)bytes / 1024;
    for (; amount >= 1023.95; unit++)
        amount /= 1024;
    return cli_phrase_of("%.1f %ciB", amount, *unit);
}

cli_phrase cli_time(int64_t time)
{
    cli_phrase phrase = {""};
    time_t seconds = (time_t)(time / 1000000);
    struct tm local;
    if (localtime_r(&seconds, &local))
        strftime(phrase.text, sizeof phrase.text, "%Y-%m-%d %H:%M:%S", &local);
    return phrase;
}

cli_phrase cli_json_time(const json_t *time)
{
    int64_t value = json_integer_value(time);
    if (json_is_string(time) && prov_time_parse(&value, json_string_value(time)) < 0)
        return cli_phrase_of("%s", json_string_value(time));
    return cli_time(value);
}

cli_phrase cli_count(int64_t count, const char *noun)
{
    size_t length = strlen(noun);
    bool hisses = noun[length - 1] == 's' || (length > 1 && strcmp(noun + length - 2, "sh") == 0);
    const char *plural = hisses ? "es" : "s";
    return cli_phrase_of("%" PRId64 " %s%s", count, noun, count == 1 ? "" : plural);
}
