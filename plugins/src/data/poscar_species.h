/* Which element and kind each atom of a POSCAR is.
 *
 * The atoms come in groups, and one line gives the size of each. VASP 5 names their elements on the
 * line above that. VASP 4 has no such line, so people name them in the title. Each group is a kind,
 * even if two are of one element. */
#ifndef PROV__DATA_POSCAR_SPECIES_H
#define PROV__DATA_POSCAR_SPECIES_H

#include "data/structure_text.h"

/* A title that begins so names the kind of each group. That is how prov writes a structure whose
 * kinds are not simply its groups. */
#define PROV__POSCAR_KINDS "kinds:"

/* Reads the one or two lines after the cell, and makes the structure's atoms. */
int prov__poscar_read_species(prov__structure_reader *reader, const char *title);

#endif
