/* The chemical elements. */
#ifndef PROV__DATA_ELEMENTS_H
#define PROV__DATA_ELEMENTS_H

#define PROV__ELEMENTS 118

/* From 1; 0 if there is no such element. */
int prov__atomic_number(const char *symbol);

/* In daltons; 0 if there is no such element. */
double prov__atomic_mass(const char *symbol);

#endif
