/* Fitting the third-order Birch-Murnaghan equation of state to energies. */
#ifndef PROV__SCIENCE_EOS_FIT_H
#define PROV__SCIENCE_EOS_FIT_H

#include <prov/base.h>

#define PROV__EOS_POINTS_MIN 4
#define PROV__EOS_POINTS_MAX 256

/* The fitted curve at its minimum. */
typedef struct prov__eos_minimum {
    double volume;
    double energy;
    double bulk_modulus; /* in GPa */
    double derivative;   /* of the bulk modulus by the pressure */
} prov__eos_minimum;

/* Fits at most PROV__EOS_POINTS_MAX points, in cubic ångström and eV. False unless there are four
 * distinct volumes, with a minimum between them. */
bool prov__eos_fit(prov__eos_minimum *out, const double *volumes, const double *energies,
                   size_t count);

#endif
