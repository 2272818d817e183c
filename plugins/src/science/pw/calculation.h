/* Quantum ESPRESSO's pw.x: the calculation plugin, which writes its input.
 *
 * pw.x passes over much that it has no use for, and still reports success. So whatever an input
 * says is either written where pw.x heeds it, or refused by name. */
#ifndef PROV__SCIENCE_PW_CALCULATION_H
#define PROV__SCIENCE_PW_CALCULATION_H

#include <prov/plugin.h>

extern const prov_calculation_type prov__pw;

#endif
