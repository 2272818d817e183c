/* The parameters, namelists and cards that pw.x passes over unless another turns them on. */
#ifndef PROV__SCIENCE_PW_SWITCHES_H
#define PROV__SCIENCE_PW_SWITCHES_H

#include "science/pw/parameters.h"

/* Refuses the first that would have no effect. `cards` is the job's input, and may be NULL. */
int prov__pw_check_switches(const prov__pw_parameters *parameters, const prov_node *cards);

#endif
