/* The curve is a cubic in u = V^(-2/3), so fitting it is a linear problem. To keep that well
 * conditioned, the cubic is taken in x, which is u shifted and scaled so that it spans [-1, 1]. */
#include "science/eos_fit.h"

#include <math.h>

#include "science/units.h"

#define TERMS 4
/* A pivot that is no larger means that there are too few distinct points. */
#define PIVOT_MIN 1e-10

/* The coefficients of the unknowns in each row, and then its right-hand side. */
typedef double linear_system[TERMS][TERMS + 1];

/* Gauss-Jordan elimination, which leaves only the diagonal and the right-hand side. */
static bool eliminate(linear_system equations)
{
    for (int pivot = 0; pivot < TERMS; pivot++) {
        if (isnan(equations[pivot][pivot]) || equations[pivot][pivot] <= PIVOT_MIN)
            return false;

        for (int row = 0; row < TERMS; row++) {
            if (row == pivot)
                continue;

            double factor = equations[row][pivot] / equations[pivot][pivot];
            for (int column = pivot; column <= TERMS; column++)
                equations[row][column] -= factor * equations[pivot][column];
        }
    }
    return true;
}

/* Least squares, by the normal equations. cubic[i] is the coefficient of x^i. */
static bool fit_cubic(double cubic[TERMS], const double *x, const double *y, size_t count)
{
    /* Total energies are large and differ little, so only their differences are fitted. */
    double baseline = y[0];
    linear_system equations = {{0}};

    for (size_t point = 0; point < count; point++) {
        for (int row = 0; row < TERMS; row++) {
            double power = pow(x[point], row);

            for (int column = 0; column < TERMS; column++)
                equations[row][column] += power * pow(x[point], column);
            equations[row][TERMS] += power * (y[point] - baseline);
        }
    }
    if (!eliminate(equations))
        return false;

    for (int i = 0; i < TERMS; i++)
        cubic[i] = equations[i][TERMS] / equations[i][i];
    cubic[0] += baseline;
    return true;
}

/* The map from x to u: u = middle + half_width * x. */
typedef struct u_range {
    double middle;
    double half_width;
} u_range;

static u_range volumes_to_x(double *x, const double *volumes, size_t count)
{
    double u[PROV__EOS_POINTS_MAX];
    double low = INFINITY;
    double high = 0;

    for (size_t i = 0; i < count; i++) {
        u[i] = pow(volumes[i], -2.0 / 3);
        low = fmin(low, u[i]);
        high = fmax(high, u[i]);
    }

    u_range range = {.middle = (high + low) / 2, .half_width = (high - low) / 2};
    for (size_t i = 0; i < count; i++)
        x[i] = (u[i] - range.middle) / range.half_width;
    return range;
}

static bool find_minimum(prov__eos_minimum *out, const double cubic[TERMS], u_range range)
{
    /* Of the slope's two zeros, this is the one where the curvature, 2 * root, is positive. */
    double root = sqrt(cubic[2] * cubic[2] - 3 * cubic[1] * cubic[3]);
    double x = -cubic[1] / (cubic[2] + root);
    bool is_among_points = root > 0 && fabs(x) <= 1; /* which NaN is not */
    if (!is_among_points)
        return false;

    double u = range.middle + range.half_width * x;
    double curvature_in_u = 2 * root / (range.half_width * range.half_width);

    out->volume = pow(u, -1.5);
    out->energy = cubic[0] + x * (cubic[1] + x * (cubic[2] + x * cubic[3]));
    /* B = V E''(V) and its derivative by the pressure, both written in u. */
    out->bulk_modulus = 4.0 / 9 * curvature_in_u * pow(u, 3.5) * PROV__GPA_PER_EV_PER_A3;
    out->derivative = 4 + 2 * u * cubic[3] / (root * range.half_width);
    return true;
}

bool prov__eos_fit(prov__eos_minimum *out, const double *volumes, const double *energies,
                   size_t count)
{
    if (count < PROV__EOS_POINTS_MIN)
        return false;

    double x[PROV__EOS_POINTS_MAX];
    u_range range = volumes_to_x(x, volumes, count);

    double cubic[TERMS];
    return fit_cubic(cubic, x, energies, count) && find_minimum(out, cubic, range);
}
