#include "data/geometry.h"

static double triple_product(const double a[3], const double b[3], const double c[3])
{
    return a[0] * (b[1] * c[2] - b[2] * c[1]) + a[1] * (b[2] * c[0] - b[0] * c[2]) +
           a[2] * (b[0] * c[1] - b[1] * c[0]);
}

bool prov__is_periodic(const prov_structure *structure, int axis)
{
    return (structure->open & (1U << axis)) == 0;
}

double prov__cell_volume(const prov_structure *structure)
{
    return triple_product(structure->cell[0], structure->cell[1], structure->cell[2]);
}

void prov__fractional(double out[3], const prov_structure *structure, const double vector[3])
{
    double volume = prov__cell_volume(structure);

    /* Cramer's rule. */
    for (int i = 0; i < 3; i++) {
        const double *next = structure->cell[(i + 1) % 3];
        const double *after_next = structure->cell[(i + 2) % 3];

        out[i] = triple_product(vector, next, after_next) / volume;
    }
}

void prov__cartesian(double out[3], const prov_structure *structure, const double fractions[3])
{
    for (int k = 0; k < 3; k++)
        out[k] = fractions[0] * structure->cell[0][k] + fractions[1] * structure->cell[1][k] +
                 fractions[2] * structure->cell[2][k];
}

size_t prov__species(const char *out[PROV__ELEMENTS], const prov_structure *structure)
{
    bool seen[PROV__ELEMENTS + 1] = {false}; /* by atomic number */
    size_t count = 0;

    for (size_t i = 0; i < structure->count; i++) {
        const char *symbol = structure->atoms[i].symbol;
        int number = prov__atomic_number(symbol);

        if (number > 0 && !seen[number]) {
            seen[number] = true;
            out[count++] = symbol;
        }
    }
    return count;
}
