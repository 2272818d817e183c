/* A job of pw.x that starts from the data of an earlier one: the input "parent_folder". */
#ifndef PROV__SCIENCE_PW_PARENT_H
#define PROV__SCIENCE_PW_PARENT_H

#include "science/pw/species.h"

/* Checks that the job has a parent if it needs one, and that the parent suits it. Then gives the
 * job the settings that it inherits and a copy of the parent's data, and has pw.x read that. */
int prov__pw_take_parent(prov_process *job, prov__pw_parameters *parameters,
                         const prov__full_structure *structure,
                         const prov__pw_species_list *species);

#endif
