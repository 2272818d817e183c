/* The chemical elements. */
#ifndef PROV__DATA_ELEMENTS_H
#define PROV__DATA_ELEMENTS_H

#include <stdbool.h>
#include <stddef.h>

#define PROV__ELEMENTS 118

/* From 1; 0 if there is no such element. */
int prov__atomic_number(const char *symbol);

/* In daltons; 0 if there is no such element. */
double prov__atomic_mass(const char *symbol);

/* The symbol for an atomic number from 1 to PROV__ELEMENTS. */
const char *prov__element_symbol(int number);

/* The symbol that these letters spell, in any case; NULL if there is none. */
const char *prov__element_named(const char *letters, size_t length);

/* Whether a mass is the element's own, as one table or another gives it. */
bool prov__is_usual_mass(double mass, const char *symbol);

#endif
