/* A structure with all that its node says of it. A prov_structure holds only the cell, the elements
 * and the positions, so whatever makes one structure from another works with this instead. */
#ifndef PROV__DATA_FULL_STRUCTURE_H
#define PROV__DATA_FULL_STRUCTURE_H

#include <prov/structure.h>

#include "data/constraint.h"

#define PROV__KIND_NAME_SIZE 32

/* What is known of an atom besides its element and position. All zeros is an ordinary atom. */
typedef struct prov__atom_detail {
    char kind[PROV__KIND_NAME_SIZE]; /* "" stands for the element's symbol */
    double mass;                     /* in daltons; 0 for the element's usual mass */
    double moment[3];                /* in Bohr magnetons; a collinear one lies along z */
    double charge;                   /* in elementary charges */
    prov__constraint fixed;
} prov__atom_detail;

/* It starts zeroed. */
typedef struct prov__full_structure {
    prov_structure plain;
    prov_atom *atoms; /* those of `plain`, but writable */
    prov__atom_detail *details;
    double total_charge;
    double multiplicity; /* of the spin; 0 if it is not stated, or is 1 */
} prov__full_structure;

/* Replaces the atoms by `count` zeroed ones. */
int prov__full_structure_allocate(prov__full_structure *structure, size_t count);

/* Frees the atoms, and zeroes the rest. */
void prov__full_structure_clear(prov__full_structure *structure);

/* The name of an atom's kind. */
const char *prov__kind_of(const prov__full_structure *structure, size_t atom);

/* The mass of an atom, whether or not it is the usual one. */
double prov__mass_of(const prov__full_structure *structure, size_t atom);

/* Whether any atom is fixed in any direction. */
bool prov__has_constraints(const prov__full_structure *structure);

/* Whether an atom has a magnetic moment. */
bool prov__has_moment(const prov__atom_detail *detail);

/* Whether its moment, if it has one, lies along z. */
bool prov__is_collinear(const prov__atom_detail *detail);

#endif
