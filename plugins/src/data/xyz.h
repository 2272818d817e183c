/* The XYZ format: the number of atoms, a comment, and a line for each atom. In extended XYZ, the
 * comment holds KEY=VALUE pairs that give the cell and name the columns. */
#ifndef PROV__DATA_XYZ_H
#define PROV__DATA_XYZ_H

#include "data/structure_text.h"

/* Whether a file, whose reader is on its first line, is XYZ. If so, gives its number of atoms. */
bool prov__xyz_recognise(double *atom_count, const prov__structure_reader *reader);

/* Reads the lines after the first. */
int prov__xyz_read(prov__structure_reader *reader, double atom_count);

/* Writes extended XYZ. */
void prov__xyz_write(FILE *file, const prov_structure *structure);

#endif
