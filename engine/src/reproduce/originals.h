/* The user's own copies of the project. A step may reach those by absolute paths, and must find its
 * scratch folder there instead. */
#ifndef PROV__REPRODUCE_ORIGINALS_H
#define PROV__REPRODUCE_ORIGINALS_H

#include "reproduce/lineage.h"

/* Fills an empty list with their real paths, sorted. */
int prov__originals_list(prov__strings *out, const prov_lineage *lineage,
                         const prov__lineage_step *step);

#endif
