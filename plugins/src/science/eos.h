/* The equation of state, with any calculation that takes a `structure` and gives an `energy`. */
#ifndef PROV__SCIENCE_EOS_H
#define PROV__SCIENCE_EOS_H

#include <prov/plugin.h>

extern const prov_workflow_type prov__eos;

#endif
