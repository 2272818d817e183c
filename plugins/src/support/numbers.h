/* Rows of numbers in the files of simulation codes: exact, whatever the locale. */
#ifndef PROV__SUPPORT_NUMBERS_H
#define PROV__SUPPORT_NUMBERS_H

#include <prov/base.h>
#include <stdio.h>

/* Writes each number with a space before it. */
void prov__put_numbers(FILE *file, const double *numbers, size_t count);

/* Reads `count` finite numbers from one line, and moves *at past them. False if they are not
 * there, or if *at is NULL. An exponent may be Fortran's, as in "1d-3". */
bool prov__take_numbers(double *out, size_t count, const char **at);

/* Whether none is NaN or an infinity. */
bool prov__are_finite(const double *numbers, size_t count);

#endif
