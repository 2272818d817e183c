#include "support/numbers.h"

#include <math.h>
#include <prov/text.h>
#include <string.h>

#include "support/ascii.h"

/* A longer number with an exponent of Fortran's is not read. */
#define SPELLING_SIZE 96

void prov__put_numbers(FILE *file, const double *numbers, size_t count)
{
    char text[PROV_DOUBLE_SIZE];

    for (size_t i = 0; i < count; i++)
        fprintf(file, " %s", prov_double_format(text, numbers[i]));
}

/* The length of an exponent such as "d-3" at `at`; 0 if there is none. */
static size_t fortran_exponent_length(const char *at)
{
    if (*at != 'd' && *at != 'D')
        return 0;

    size_t sign = at[1] == '+' || at[1] == '-' ? 1 : 0;
    size_t digits = strspn(at + 1 + sign, PROV__DIGITS);
    return digits > 0 ? 1 + sign + digits : 0;
}

static bool take_number(double *out, const char **at)
{
    const char *start = *at + strspn(*at, " \t");

    if (prov_double_parse(out, at, start) < 0)
        return false;

    size_t exponent_length = fortran_exponent_length(*at);
    if (exponent_length == 0)
        return true;

    char spelling[SPELLING_SIZE];
    size_t mantissa_length = (size_t)(*at - start);
    if (mantissa_length + exponent_length >= sizeof spelling)
        return false;

    memcpy(spelling, start, mantissa_length + exponent_length);
    spelling[mantissa_length] = 'e';
    spelling[mantissa_length + exponent_length] = '\0';
    *at += exponent_length;
    return prov_double_parse(out, NULL, spelling) == PROV_OK;
}

bool prov__take_numbers(double *out, size_t count, const char **at)
{
    if (!*at)
        return false;

    for (size_t i = 0; i < count; i++)
        if (!take_number(&out[i], at))
            return false;
    return prov__are_finite(out, count);
}

bool prov__are_finite(const double *numbers, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (!isfinite(numbers[i]))
            return false;
    return true;
}
