/* The XYZ format: the number of atoms, a comment, and a line for each atom. That is one frame, and
 * more may follow. In extended XYZ, the comment gives the cell and names the columns. */
#ifndef PROV__DATA_XYZ_H
#define PROV__DATA_XYZ_H

#include "data/structure_text.h"

/* Whether a file that begins with this text is XYZ. */
bool prov__xyz_recognise(const char *text);

/* Reads a file from its start. */
int prov__xyz_read(prov__structure_reader *reader);

/* Writes extended XYZ, or refuses a structure that it cannot hold. */
int prov__xyz_write(FILE *file, const prov__full_structure *structure);

#endif
