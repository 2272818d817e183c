#include "science.h"

static double triple_product(const double a[3], const double b[3], const double c[3])
{
    return a[0] * (b[1] * c[2] - b[2] * c[1]) + a[1] * (b[2] * c[0] - b[0] * c[2]) +
           a[2] * (b[0] * c[1] - b[1] * c[0]);
}

double prov__cell_volume(const prov_structure *s)
{
    return triple_product(s->cell[0], s->cell[1], s->cell[2]);
}

void prov__fractional(double out[3], const prov_structure *s, const double vector[3])
{
    for (int i = 0; i < 3; i++)
        out[i] = triple_product(vector, s->cell[(i + 1) % 3], s->cell[(i + 2) % 3]) /
                 prov__cell_volume(s);
}

size_t prov__species(const char *out[PROV__ELEMENTS], const prov_structure *s)
{
    bool seen[PROV__ELEMENTS + 1] = {true};
    size_t count = 0;

    for (size_t i = 0; i < s->count; i++) {
        int number = prov__atomic_number(s->atoms[i].symbol);

        if (!seen[number])
            out[count++] = s->atoms[i].symbol;
        seen[number] = true;
    }
    return count;
}
