/* LAMMPS: the calculation plugin, which writes the input for the energy of a structure under a
 * potential file, or for its minimisation. */
#ifndef PROV__SCIENCE_LAMMPS_CALCULATION_H
#define PROV__SCIENCE_LAMMPS_CALCULATION_H

#include <prov/plugin.h>

extern const prov_calculation_type prov__lammps;

#endif
