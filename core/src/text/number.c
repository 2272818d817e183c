/* Numbers and sizes as text, the same in every host program. */
#include <prov/text.h>

#include <errno.h>
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/error.h"
#include "base/host_state.h"

#define BLANKS " \t"
/* The first size that does not fit an int64_t. */
#define SIZE_LIMIT 0x1p63

/* Above a power of two the doubles lie twice as far apart as below, so the next 16-digit decimal
 * up may read back correctly where the nearest does not. Changes `text` to that decimal. */
static bool try_next_decimal(char *text, double value)
{
    int exponent;
    bool is_power_of_two = fabs(frexp(value, &exponent)) == 0.5;
    char *last_digit = text + strcspn(text, "e") - 1;

    if (!is_power_of_two || *last_digit == '9')
        return false;
    (*last_digit)++;
    return strtod(text, NULL) == value;
}

/* Tries more and more digits until the text reads back as `value`. */
static void format_shortest(char out[PROV_DOUBLE_SIZE], double value)
{
    /* Any shorter form of a normal double is its 15-digit form without the trailing zeros. */
    int fewest_digits = fabs(value) < DBL_MIN ? 1 : DBL_DIG;

    for (int digits = fewest_digits; digits <= DBL_DECIMAL_DIG; digits++) {
        snprintf(out, PROV_DOUBLE_SIZE, "%.*g", digits, value);
        if (strtod(out, NULL) == value)
            return;
        if (digits == DBL_DIG + 1 && try_next_decimal(out, value))
            return;
    }
}

static const char *name_of_non_finite(double value)
{
    if (isnan(value))
        return "nan";
    return value < 0 ? "-inf" : "inf";
}

char *prov_double_format(char out[PROV_DOUBLE_SIZE], double value)
{
    PROV__SET_HOST_ASIDE(host);
    if (!isfinite(value)) {
        snprintf(out, PROV_DOUBLE_SIZE, "%s", name_of_non_finite(value));
        return out;
    }

    format_shortest(out, value);

    bool looks_like_integer = !strpbrk(out, ".e");
    if (looks_like_integer)
        memcpy(out + strlen(out), ".0", sizeof ".0");
    return out;
}

/* strtod() would pass over a line end, and would read hexadecimal. */
static bool may_start_decimal(const char *text)
{
    if ((unsigned char)*text <= ' ')
        return false;
    if (*text == '-' || *text == '+')
        text++;
    return strncasecmp(text, "0x", 2) != 0;
}

int prov_double_parse(double *out, const char **end, const char *text)
{
    PROV__SET_HOST_ASIDE(host);
    if (!out || !text)
        return prov__fail_null();
    text += strspn(text, BLANKS);

    char *rest;
    errno = 0;
    *out = strtod(text, &rest);
    bool overflows = errno == ERANGE && isinf(*out);

    bool is_number = rest != text && !overflows && may_start_decimal(text);
    bool has_leftover = !end && rest[strspn(rest, BLANKS)] != '\0';
    if (!is_number || has_leftover)
        return prov__fail(PROV_EINVAL, "'%.*s' is not a number such as 1.5 or 2e-3",
                          (int)strcspn(text, "\n"), text);
    if (end)
        *end = rest;
    return PROV_OK;
}

/* The power that a prefix stands for: 1 for kilo, 2 for mega and so on; 0 if it is none. */
static int power_of_prefix(char letter)
{
    static const char lower[] = "kmgtp";
    static const char upper[] = "KMGTP";

    for (int i = 0; lower[i]; i++)
        if (letter == lower[i] || letter == upper[i])
            return i + 1;
    return 0;
}

/* Reads a unit such as "", "B", "M", "MB" or "MiB" as a number of bytes. */
static bool parse_unit(double *bytes, const char *unit)
{
    int power = power_of_prefix(*unit);

    *bytes = 1;
    if (power > 0) {
        unit++;
        bool is_decimal = strcasecmp(unit, "b") == 0;
        *bytes = pow(is_decimal ? 1000 : 1024, power);
        if (*unit == 'i')
            unit++;
    }
    return *unit == '\0' || strcasecmp(unit, "b") == 0;
}

static bool parse_size(int64_t *out, const char *text)
{
    double count = 0;
    const char *unit = "";
    if (prov_double_parse(&count, &unit, text) < 0)
        return false;

    double unit_bytes;
    if (!parse_unit(&unit_bytes, unit + strspn(unit, " ")))
        return false;

    double size = count * unit_bytes;
    if (isnan(size) || size < 0 || size >= SIZE_LIMIT)
        return false;
    *out = (int64_t)size;
    return true;
}

int prov_size_parse(int64_t *out, const char *text)
{
    PROV__SET_HOST_ASIDE(host);
    if (!out || !text)
        return prov__fail_null();

    if (!parse_size(out, text))
        return prov__fail(PROV_EINVAL, "'%s' is not a size such as 4096, 500M or 1.5GiB", text);
    return PROV_OK;
}
