/* Times as text: printed in ISO 8601, and read as a date or as an age. */
#include <prov/text.h>

#include <stdio.h>
#include <string.h>
#include <time.h>

#include "base/array.h"
#include "base/clock.h"
#include "base/error.h"
#include "base/host_state.h"

/* In seconds. */
enum {
    MINUTE = 60,
    HOUR = 60 * MINUTE,
    DAY = 24 * HOUR,
    WEEK = 7 * DAY
};

#define TM_FIRST_YEAR 1900
/* Even this many weeks fit 64 bits of microseconds. */
#define AGE_COUNT_LIMIT 1e7

char *prov_time_format(char out[PROV_TIME_SIZE], int64_t time)
{
    time_t seconds = time / PROV__SECOND;
    int64_t fraction = time % PROV__SECOND;

    /* Division rounds a time before 1970 upward. */
    if (fraction < 0) {
        fraction += PROV__SECOND;
        seconds--;
    }

    struct tm parts = {0};
    gmtime_r(&seconds, &parts);
    size_t length = strftime(out, PROV_TIME_SIZE, "%Y-%m-%dT%H:%M:%S", &parts);
    snprintf(out + length, PROV_TIME_SIZE - length, ".%06dZ", (int)fraction);
    return out;
}

static bool is_digit(char character)
{
    return character >= '0' && character <= '9';
}

/* Takes one of the `separators`, if any are given, and then exactly `width` digits. Takes nothing
 * if those do not come next, or if their value is above `most`. */
static bool take_field(int *out, const char **at, const char *separators, int width, int most)
{
    const char *text = *at;

    if (*separators) {
        if (!*text || !strchr(separators, *text))
            return false;
        text++;
    }

    int value = 0;
    for (int i = 0; i < width; i++) {
        if (!is_digit(text[i]))
            return false;
        value = 10 * value + (text[i] - '0');
    }
    if (value > most)
        return false;

    *out = value;
    *at = text + width;
    return true;
}

/* Takes "2026-01-31". */
static bool take_day(struct tm *parts, const char **at)
{
    int year, month;

    if (!take_field(&year, at, "", 4, 9999) || !take_field(&month, at, "-", 2, 12) ||
        !take_field(&parts->tm_mday, at, "-", 2, 31))
        return false;
    parts->tm_year = year - TM_FIRST_YEAR;
    parts->tm_mon = month - 1;
    return true;
}

/* Takes the decimals of a second, if there are any, and returns them in microseconds. */
static int64_t take_fraction(const char **at)
{
    if (**at != '.')
        return 0;
    (*at)++;

    int64_t fraction = 0;
    for (int64_t scale = PROV__SECOND / 10; is_digit(**at); scale /= 10) {
        fraction += scale * (**at - '0');
        (*at)++;
    }
    return fraction;
}

/* Takes "Z", "+01", "+0100" or "+01:00", and gives the seconds by which it is ahead of UTC. */
static bool take_zone(int *offset, const char **at)
{
    if (**at == 'Z') {
        (*at)++;
        *offset = 0;
        return true;
    }

    int sign = **at == '-' ? -1 : 1;
    int hours;
    if (!take_field(&hours, at, "+-", 2, 23))
        return false;

    int minutes = 0;
    if (!take_field(&minutes, at, ":", 2, 59))
        take_field(&minutes, at, "", 2, 59);
    *offset = sign * (hours * HOUR + minutes * MINUTE);
    return true;
}

static bool parse_date(int64_t *out, const char *text)
{
    struct tm parts = {.tm_isdst = -1};
    int64_t fraction = 0;

    if (!take_day(&parts, &text))
        return false;
    bool has_hour = take_field(&parts.tm_hour, &text, "T ", 2, 23);
    if (has_hour && !take_field(&parts.tm_min, &text, ":", 2, 59))
        return false;
    if (take_field(&parts.tm_sec, &text, ":", 2, 59))
        fraction = take_fraction(&text);

    /* timegm() carries a day such as 30 February over into another month. */
    struct tm normalised = parts;
    int64_t seconds = timegm(&normalised);
    if (normalised.tm_mon != parts.tm_mon)
        return false;

    int offset;
    if (take_zone(&offset, &text))
        seconds -= offset;
    else
        seconds = mktime(&parts);

    *out = seconds * PROV__SECOND + fraction;
    return *text == '\0';
}

static bool parse_age(int64_t *out, const char *text)
{
    static const struct {
        const char *suffix;
        double seconds;
    } units[] = {{"s", 1}, {"m", MINUTE}, {"h", HOUR}, {"d", DAY}, {"w", WEEK}};
    const char *suffix;
    double count;

    if (prov_double_parse(&count, &suffix, text) < 0)
        return false;
    bool in_range = count >= 0 && count < AGE_COUNT_LIMIT; /* which NaN is not */
    if (!in_range)
        return false;

    for (size_t i = 0; i < PROV__COUNT(units); i++) {
        if (strcmp(suffix, units[i].suffix) == 0) {
            *out = prov__now() - (int64_t)(count * units[i].seconds * (double)PROV__SECOND);
            return true;
        }
    }
    return false;
}

int prov_time_parse(int64_t *out, const char *text)
{
    PROV__SET_HOST_ASIDE(host);
    if (!out || !text)
        return prov__fail_null();

    if (parse_date(out, text) || parse_age(out, text))
        return PROV_OK;
    return prov__fail(PROV_EINVAL,
                      "'%s' is not a time such as 2026-01-31, '2026-01-31 09:30' or 7d", text);
}
