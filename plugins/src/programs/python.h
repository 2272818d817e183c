/* Reading the source of a Python program. */
#ifndef PROV__PROGRAMS_PYTHON_H
#define PROV__PROGRAMS_PYTHON_H

#include "known_programs.h"

/* Gives the first part of each name that the text may import. It errs towards giving too many. */
int prov__python_each_import(const char *text, prov__name_fn *visit, void *context);

#endif
