/* The parameters of pw.x that belong to kinds, and those that follow from a structure's magnetic
 * moments, spin and charge. */
#ifndef PROV__SCIENCE_PW_SPIN_H
#define PROV__SCIENCE_PW_SPIN_H

#include "science/pw/species.h"

/* Turns each value that is given by kind into values by index, and checks all such indices. */
int prov__pw_index_by_kind(prov__pw_parameters *parameters, const prov__pw_species_list *species);

/* Adds what the structure says of spin and charge. Refuses parameters that contradict it. */
int prov__pw_settle_spin(prov__pw_parameters *parameters, const prov__full_structure *structure,
                         const prov__pw_species_list *species);

#endif
