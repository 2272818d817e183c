#ifndef PROV__EOS_H
#define PROV__EOS_H

#include "science.h"

#define PROV__EOS_POINTS_MAX 256

typedef struct prov__eos_minimum {
    double volume, energy, bulk_modulus, derivative;
} prov__eos_minimum;

/* False unless there are four distinct volumes, with a minimum between them. */
bool prov__eos_fit(prov__eos_minimum *out, const double *volumes, const double *energies,
                   size_t count);

#endif
