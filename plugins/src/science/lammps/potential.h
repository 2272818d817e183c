/* The pair style that a potential file is meant for. LAMMPS reads many a file under the wrong style
 * without complaint, and gives a wrong energy. */
#ifndef PROV__SCIENCE_LAMMPS_POTENTIAL_H
#define PROV__SCIENCE_LAMMPS_POTENTIAL_H

#include <prov/process.h>
#include <prov/structure.h>

/* Gives the job's input "pair_style", if that suits its input "potential". Without it, gives the
 * style that the file's layout or name shows, or else asks for one. The result is borrowed. */
int prov__lammps_choose_style(const char **out, const prov_process *job,
                              const prov_structure *structure);

/* Whether a style reads the file of one element, and so takes no list of elements. */
bool prov__lammps_is_single_element(const char *style);

#endif
