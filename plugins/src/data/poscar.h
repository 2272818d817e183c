/* VASP's POSCAR format: a title, a scale, the cell, the elements and their counts, the kind of
 * coordinates, and a line for each atom. An XDATCAR has the same form, with many frames. */
#ifndef PROV__DATA_POSCAR_H
#define PROV__DATA_POSCAR_H

#include "data/structure_text.h"

/* Reads a file from its start. */
int prov__poscar_read(prov__structure_reader *reader);

/* Writes the atoms in their order, or refuses a structure that the format cannot hold. */
int prov__poscar_write(FILE *file, const prov__full_structure *structure);

#endif
