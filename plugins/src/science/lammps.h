/* LAMMPS: the energy, forces and pressure of a structure under a potential file. */
#ifndef PROV__SCIENCE_LAMMPS_H
#define PROV__SCIENCE_LAMMPS_H

#include <prov/plugin.h>

/* Writes the input files. */
extern const prov_calculation_type prov__lammps;

/* Reads the files that those tell LAMMPS to write. */
extern const prov_parser prov__lammps_parser;

#endif
