#include "text/number.h"

#include <float.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/error.h"

static locale_t c_locale;

static void make_c_locale(void)
{
    c_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
}

locale_t prov__use_c_locale(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, make_c_locale);
    return uselocale(c_locale);
}

/* Above a power of two the doubles lie twice as far apart as below, so the next 16-digit decimal
 * up may read back correctly where the nearest does not. */
static bool try_next_decimal(char *text, double value)
{
    char *last = text + strcspn(text, "e") - 1;
    int exponent;

    if (fabs(frexp(value, &exponent)) != 0.5 || *last == '9')
        return false;
    ++*last;
    return strtod(text, NULL) == value;
}

char *prov_double_format(char out[PROV_DOUBLE_SIZE], double value)
{
    locale_t previous;

    if (!isfinite(value)) {
        snprintf(out, PROV_DOUBLE_SIZE, "%s", isnan(value) ? "nan" : value < 0 ? "-inf" : "inf");
        return out;
    }
    previous = prov__use_c_locale();
    /* Any shorter form of a normal double is its 15-digit form without the trailing zeros. */
    for (int digits = fabs(value) < DBL_MIN ? 1 : DBL_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
        snprintf(out, PROV_DOUBLE_SIZE, "%.*g", digits, value);
        if (strtod(out, NULL) == value || (digits == 16 && try_next_decimal(out, value)))
            break;
    }
    uselocale(previous);
    if (!strpbrk(out, ".e"))
        memcpy(out + strlen(out), ".0", 3);
    return out;
}

int prov_double_parse(double *out, const char **end, const char *text)
{
    locale_t previous;
    const char *digits;
    bool overflow;
    char *rest;

    if (!out || !text)
        return prov__fail_null();
    text += strspn(text, " \t");
    digits = text + (*text == '-' || *text == '+');
    previous = prov__use_c_locale();
    errno = 0;
    *out = strtod(text, &rest);
    overflow = errno == ERANGE && isinf(*out);
    uselocale(previous);
    if (rest == text || overflow || (unsigned char)*text <= ' ' ||
        strncasecmp(digits, "0x", 2) == 0 || (!end && rest[strspn(rest, " \t")]))
        return prov__fail(PROV_EINVAL, "'%.*s' is not a number such as 1.5 or 2e-3",
                          (int)strcspn(text, "\n"), text);
    if (end)
        *end = rest;
    return PROV_OK;
}

int prov_size_parse(int64_t *out, const char *text)
{
    static const char prefixes[] = "kmgtp";
    const char *unit = "", *prefix;
    double value = 0;

    if (!out || !text)
        return prov__fail_null();
    if (prov_double_parse(&value, &unit, text) < 0)
        value = NAN;
    unit += strspn(unit, " ");
    if (*unit && (prefix = strchr(prefixes, *unit | 0x20))) {
        unit++;
        value *= pow(strcasecmp(unit, "b") == 0 ? 1000 : 1024, (double)(prefix - prefixes + 1));
        unit += *unit == 'i';
    }
    if (!(value >= 0 && value < 0x1p63) || (*unit && strcasecmp(unit, "b") != 0))
        return prov__fail(PROV_EINVAL, "'%s' is not a size such as 4096, 500M or 1.5GiB", text);
    *out = (int64_t)value;
    return PROV_OK;
}
