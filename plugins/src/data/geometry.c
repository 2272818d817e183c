#include "data/geometry.h"

#include <math.h>

/* In cubic ångström. A cell that is no larger counts as flat. */
#define VOLUME_MIN 1e-9

double prov__dot(const double a[3], const double b[3])
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

void prov__cross(double out[3], const double a[3], const double b[3])
{
    out[0] = a[1] * b[2] - a[2] * b[1];
    out[1] = a[2] * b[0] - a[0] * b[2];
    out[2] = a[0] * b[1] - a[1] * b[0];
}

static double triple_product(const double a[3], const double b[3], const double c[3])
{
    double normal[3];

    prov__cross(normal, b, c);
    return prov__dot(a, normal);
}

bool prov__is_periodic(const prov_structure *structure, int axis)
{
    return (structure->open & (1U << axis)) == 0;
}

double prov__cell_volume(const prov_structure *structure)
{
    return triple_product(structure->cell[0], structure->cell[1], structure->cell[2]);
}

bool prov__has_volume(const prov_structure *structure)
{
    return fabs(prov__cell_volume(structure)) > VOLUME_MIN;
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
