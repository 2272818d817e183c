#include "base/clock.h"

#include <stdio.h>
#include <string.h>
#include <time.h>

#include "base/error.h"

static int64_t read_clock(clockid_t clock)
{
    struct timespec now = {0};

    clock_gettime(clock, &now);
    return now.tv_sec * PROV__SECOND + now.tv_nsec / 1000;
}

int64_t prov__now(void)
{
    return read_clock(CLOCK_REALTIME);
}

int64_t prov__elapsed(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

void prov__sleep(int64_t duration)
{
    struct timespec time = {duration / PROV__SECOND, duration % PROV__SECOND * 1000};

    nanosleep(&time, NULL);
}

void prov__back_off(int attempt)
{
    int64_t half = attempt < 9 ? INT64_C(50) << attempt : 25000;

    prov__sleep(half + prov__elapsed() * 7919 % half);
}

char *prov_time_format(char out[PROV_TIME_SIZE], int64_t time)
{
    int64_t fraction = (time % PROV__SECOND + PROV__SECOND) % PROV__SECOND;
    time_t seconds = time / PROV__SECOND - (time % PROV__SECOND < 0);
    struct tm parts = {0};
    size_t length;

    gmtime_r(&seconds, &parts);
    length = strftime(out, PROV_TIME_SIZE, "%Y-%m-%dT%H:%M:%S", &parts);
    snprintf(out + length, PROV_TIME_SIZE - length, ".%06dZ", (int)fraction);
    return out;
}

/* Takes one of the characters in `before`, if any are given, and then exactly `width` digits. */
static bool field(int *out, const char **at, const char *before, int width, int most)
{
    const char *text = *at;
    int value = 0;

    if (*before && (!*text || !strchr(before, *text++)))
        return false;
    for (int i = 0; i < width; i++, text++) {
        if (*text < '0' || *text > '9')
            return false;
        value = 10 * value + (*text - '0');
    }
    if (value > most)
        return false;
    *out = value;
    *at = text;
    return true;
}

static bool parse_date(int64_t *out, const char *text)
{
    struct tm parts = {.tm_isdst = -1}, normalised;
    int64_t fraction = 0, seconds;
    int hours = 0, minutes = 0, sign;

    if (!field(&parts.tm_year, &text, "", 4, 9999) || !field(&parts.tm_mon, &text, "-", 2, 12) ||
        !field(&parts.tm_mday, &text, "-", 2, 31))
        return false;
    if (field(&parts.tm_hour, &text, "T ", 2, 23) && !field(&parts.tm_min, &text, ":", 2, 59))
        return false;
    if (field(&parts.tm_sec, &text, ":", 2, 59) && *text == '.')
        for (int64_t scale = PROV__SECOND / 10; *++text >= '0' && *text <= '9'; scale /= 10)
            fraction += scale * (*text - '0');
    parts.tm_year -= 1900;
    parts.tm_mon -= 1;
    normalised = parts;
    seconds = timegm(&normalised);
    if (normalised.tm_mon != parts.tm_mon)
        return false;
    sign = *text == '-' ? -1 : 1;
    if (*text == 'Z')
        text++;
    else if (!field(&hours, &text, "+-", 2, 23))
        seconds = mktime(&parts);
    else if (!field(&minutes, &text, ":", 2, 59))
        field(&minutes, &text, "", 2, 59);
    *out = (seconds - INT64_C(60) * sign * (60 * hours + minutes)) * PROV__SECOND + fraction;
    return *text == '\0';
}

static bool parse_age(int64_t *out, const char *text)
{
    static const char units[] = "smhdw";
    static const double seconds[] = {1, 60, 3600, 86400, 604800};
    const char *rest, *unit;
    double count;

    if (prov_double_parse(&count, &rest, text) < 0 || !(count >= 0 && count < 1e7) || !rest[0] ||
        rest[1] || !(unit = strchr(units, rest[0])))
        return false;
    *out = prov__now() - (int64_t)(count * seconds[unit - units] * 1e6);
    return true;
}

int prov_time_parse(int64_t *out, const char *text)
{
    if (!out || !text)
        return prov__fail_null();
    if (parse_date(out, text) || parse_age(out, text))
        return PROV_OK;
    return prov__fail(PROV_EINVAL,
                      "'%s' is not a time such as 2026-01-31, '2026-01-31 09:30' or 7d", text);
}
