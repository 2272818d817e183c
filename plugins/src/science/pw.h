#ifndef PROV__PW_H
#define PROV__PW_H

#include "science.h"

#define PROV__PW_OUTPUT "pw.out"

enum {
    PROV__PW_INCOMPLETE = 300,
    PROV__PW_SCF_UNCONVERGED = 400,
    PROV__PW_IONS_UNCONVERGED = 401
};

#endif
