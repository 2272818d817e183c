/* The kinds of atom in a structure. Atoms of one kind share a name, an element, a mass and a
 * magnetic moment. One element may have several kinds, as the iron of an antiferromagnet has. */
#ifndef PROV__DATA_KINDS_H
#define PROV__DATA_KINDS_H

#include <prov/json.h>

#include "data/elements.h"
#include "data/full_structure.h"

/* In order of first appearance. It starts zeroed. */
typedef struct prov__kinds {
    size_t count;
    size_t *first_atom; /* of each kind */
    size_t *of_atom;    /* the kind of each atom */
} prov__kinds;

/* Lists the kinds. Atoms that share a name and yet differ are first renamed, so that two irons with
 * opposite moments become Fe1 and Fe2. Clear `out` even after a failure. */
int prov__kinds_find(prov__kinds *out, prov__full_structure *structure);
void prov__kinds_clear(prov__kinds *kinds);

/* Whether a kind may have this name: one short word of ASCII, without quotes. */
bool prov__is_kind_name(const char *name);

/* Makes up names for kinds. It starts zeroed, apart from `taken`. */
typedef struct prov__kind_namer {
    const json_t *taken;                    /* an object whose keys are the names to avoid */
    size_t last_number[PROV__ELEMENTS + 1]; /* by atomic number */
} prov__kind_namer;

/* Gives the symbol, followed by the next number that is free. */
void prov__kind_next_name(char out[PROV__KIND_NAME_SIZE], prov__kind_namer *namer,
                          const char *symbol);

#endif
