#include "support/numbers.h"

#include <math.h>
#include <prov/text.h>

void prov__put_numbers(FILE *file, const double *numbers, size_t count)
{
    char text[PROV_DOUBLE_SIZE];

    for (size_t i = 0; i < count; i++)
        fprintf(file, " %s", prov_double_format(text, numbers[i]));
}

bool prov__take_numbers(double *out, size_t count, const char **at)
{
    if (!*at)
        return false;

    for (size_t i = 0; i < count; i++)
        if (prov_double_parse(&out[i], at, *at) < 0 || !isfinite(out[i]))
            return false;
    return true;
}
