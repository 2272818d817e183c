/* The numbers that pw.x printed. All are in eV, ångström and GPa. */
#ifndef PROV__SCIENCE_PW_RESULTS_H
#define PROV__SCIENCE_PW_RESULTS_H

#include "data/full_structure.h"

/* Those of the last self-consistent step. */
typedef struct prov__pw_step {
    double energy;
    double *forces; /* the caller gives room for three for each atom */
    double stress[3 * 3];
    bool has_forces;
    bool has_stress;
} prov__pw_step;

/* False if there is no such step, or it is cut short. */
bool prov__pw_read_last_step(prov__pw_step *step, size_t atom_count, const char *text);

/* Moves the atoms and the cell to where a relaxation left them. False if the text does not say. */
bool prov__pw_read_geometry(prov__full_structure *structure, const char *text);

/* These are false if the text does not have the number. */
bool prov__pw_read_fermi_energy(double *out, const char *text);
bool prov__pw_read_fermi_energies(double out[2], const char *text); /* spin up, then down */
bool prov__pw_read_magnetization(double *out, const char *text);
bool prov__pw_read_absolute_magnetization(double *out, const char *text);

/* It starts zeroed. */
typedef struct prov__pw_bands {
    size_t shape[3]; /* the numbers of spins, k-points and bands */
    double *energies;
    double *points;  /* three fractions for each */
    double *weights; /* which add up to 1 */
} prov__pw_bands;

/* Reads the result of nscf or bands. `energies` is NULL if that is missing or cut short. Clear
 * `out` even after a failure. */
int prov__pw_read_bands(prov__pw_bands *out, const char *text);
void prov__pw_bands_clear(prov__pw_bands *bands);

#endif
