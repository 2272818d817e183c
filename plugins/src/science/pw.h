/* Quantum ESPRESSO's pw.x: writing its input. */
#ifndef PROV__SCIENCE_PW_H
#define PROV__SCIENCE_PW_H

#include <prov/plugin.h>

/* The file that takes its standard output. */
#define PROV__PW_OUTPUT "pw.out"

/* The exit statuses that its parser may give. */
enum {
    PROV__PW_INCOMPLETE = 300,
    PROV__PW_SCF_UNCONVERGED = 400,
    PROV__PW_IONS_UNCONVERGED = 401
};

extern const prov_calculation_type prov__pw;

#endif
