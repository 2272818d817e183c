/* Reading the input of Quantum ESPRESSO's pw.x. Safe after fork(). */
#ifndef PROV__PROGRAMS_ESPRESSO_H
#define PROV__PROGRAMS_ESPRESSO_H

#include "known_programs.h"

/* Whether pw.x, given this text, would use the files that an earlier run left. */
prov__input_verdict prov__espresso_judge_input(const char *text);

#endif
