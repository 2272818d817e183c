/* The labels that may follow the coordinates in a POSCAR, such as Fe1 and Fe2. */
#ifndef PROV__DATA_POSCAR_LABELS_H
#define PROV__DATA_POSCAR_LABELS_H

#include "data/structure_text.h"

/* Makes kinds of the labels, for each element with a group whose atoms they tell apart. `tails` has
 * for each atom what its line holds after the coordinates and the flags. */
int prov__poscar_take_labels(prov__structure_reader *reader, const char *const *tails);

#endif
