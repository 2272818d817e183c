/* The third-order Birch-Murnaghan curve is a cubic in V^(-2/3), so fitting it is linear. */
#include <math.h>

#include "eos.h"

#define TERMS 4

/* Gauss-Jordan on the normal equations, which are well conditioned for x in [-1, 1]. */
static bool fit_cubic(double c[TERMS], const double *x, const double *y, size_t count)
{
    double m[TERMS][TERMS + 1] = {{0}};

    for (size_t p = 0; p < count; p++)
        for (int i = 0; i < TERMS * (TERMS + 1); i++)
            m[i % TERMS][i / TERMS] +=
                pow(x[p], i % TERMS) *
                (i < TERMS * TERMS ? pow(x[p], (int)(i / TERMS)) : y[p] - y[0]);
    for (int pivot = 0; pivot < TERMS; pivot++) {
        if (!(m[pivot][pivot] > 1e-10))
            return false;
        for (int row = 0; row < TERMS; row++)
            for (int k = TERMS; k >= pivot && row != pivot; k--)
                m[row][k] -= m[row][pivot] / m[pivot][pivot] * m[pivot][k];
    }
    for (int i = 0; i < TERMS; i++)
        c[i] = m[i][TERMS] / m[i][i] + (i == 0 ? y[0] : 0);
    return true;
}

bool prov__eos_fit(prov__eos_minimum *out, const double *volumes, const double *energies,
                   size_t count)
{
    double x[PROV__EOS_POINTS_MAX], c[TERMS], low = INFINITY, high = 0, middle, half, root, t, u;

    for (size_t i = 0; i < count; i++) {
        x[i] = pow(volumes[i], -2.0 / 3);
        low = fmin(low, x[i]);
        high = fmax(high, x[i]);
    }
    middle = (high + low) / 2;
    half = (high - low) / 2;
    for (size_t i = 0; i < count; i++)
        x[i] = (x[i] - middle) / half;
    if (count < TERMS || !fit_cubic(c, x, energies, count))
        return false;
    /* Of the slope's two zeros, the one where the curvature, 2 * root, is positive. */
    root = sqrt(c[2] * c[2] - 3 * c[1] * c[3]);
    t = -c[1] / (c[2] + root);
    if (!(root > 0 && fabs(t) <= 1))
        return false;
    u = middle + half * t;
    out->volume = pow(u, -1.5);
    out->energy = c[0] + t * (c[1] + t * (c[2] + t * c[3]));
    out->bulk_modulus =
        4.0 / 9 * (2 * root / (half * half)) * pow(u, 3.5) * PROV__GPA_PER_EV_PER_A3;
    out->derivative = 4 + 2 * u * c[3] / (root * half);
    return true;
}
