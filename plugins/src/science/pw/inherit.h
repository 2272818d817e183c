/* What nscf and bands take over from the job whose density they read. pw.x builds the Hamiltonian
 * anew from its own input, and does not compare that with the earlier one. */
#ifndef PROV__SCIENCE_PW_INHERIT_H
#define PROV__SCIENCE_PW_INHERIT_H

#include "science/pw/species.h"

/* Adds the settings that `parameters` lack, and refuses those that contradict `parent`. That is a
 * job of qe.pw that ended with this structure. `cards` is the new job's input, and may be NULL. */
int prov__pw_inherit(prov__pw_parameters *parameters, const prov_node *cards, prov_node *parent,
                     const prov__full_structure *structure, const prov__pw_species_list *species);

#endif
