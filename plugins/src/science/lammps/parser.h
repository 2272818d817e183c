/* LAMMPS: the parser plugin, which reads the files that the script tells it to write. */
#ifndef PROV__SCIENCE_LAMMPS_PARSER_H
#define PROV__SCIENCE_LAMMPS_PARSER_H

#include <prov/plugin.h>

extern const prov_parser prov__lammps_parser;

#endif
