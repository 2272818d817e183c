/* VASP's POSCAR format: a title, a scale, the cell, a line of symbols, a line of their counts, the
 * kind of coordinates, and a line for each atom. */
#ifndef PROV__DATA_POSCAR_H
#define PROV__DATA_POSCAR_H

#include "data/structure_text.h"

/* Reads the lines after the title. */
int prov__poscar_read(prov__structure_reader *reader);

/* Writes a periodic structure. Its atoms keep their order, so an element may be named twice. */
void prov__poscar_write(FILE *file, const prov_structure *structure);

#endif
