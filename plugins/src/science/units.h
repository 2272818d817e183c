/* Results are in eV, ångström and GPa. These factors convert to them. They enter stored results,
 * so a change needs a new cache_version for the parsers and functions that use it. */
#ifndef PROV__SCIENCE_UNITS_H
#define PROV__SCIENCE_UNITS_H

#define PROV__EV_PER_RYDBERG    13.605693122994
#define PROV__ANGSTROM_PER_BOHR 0.529177210903
#define PROV__GPA_PER_EV_PER_A3 160.2176634
#define PROV__GPA_PER_BAR       1e-4
#define PROV__KBAR_PER_GPA      10.0

#endif
