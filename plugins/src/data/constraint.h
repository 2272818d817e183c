/* The directions in which an atom may not move.
 *
 * A POSCAR fixes coordinates along the cell's vectors, while extended XYZ and pw.x fix Cartesian
 * ones. Where both say the same, as for a slab whose third vector lies along z, the Cartesian form
 * is the one that is kept. */
#ifndef PROV__DATA_CONSTRAINT_H
#define PROV__DATA_CONSTRAINT_H

#include <prov/structure.h>

#define PROV__ALL_AXES 7U

typedef struct prov__constraint {
    unsigned axes;   /* bit N is set if coordinate N is fixed */
    bool along_cell; /* the coordinates are those along the cell's vectors */
} prov__constraint;

/* Whether bit `axis` of `axes` is set. */
bool prov__has_axis(unsigned axes, int axis);

/* The constraint that fixes these coordinates along the cell's vectors. */
prov__constraint prov__constraint_from_cell(unsigned axes, const prov_structure *structure);

/* The reverse. False if no coordinates along the cell's vectors say the same. */
bool prov__constraint_to_cell(unsigned *axes, prov__constraint constraint,
                              const prov_structure *structure);

#endif
