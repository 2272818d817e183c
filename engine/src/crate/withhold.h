/* Making the copy of a lineage that may be published: with no private file, no digest of one, and no
 * value of a variable. All of a crate is written from that copy, and so has none of them either. */
#ifndef PROV__CRATE_WITHHOLD_H
#define PROV__CRATE_WITHHOLD_H

#include "reproduce/lineage.h"
#include "reproduce/warning_list.h"

/* Fills in the new lineage `copy`, which has no source of contents. Warns of what it leaves out. */
int prov__lineage_copy_public(prov_lineage *copy, const prov_lineage *lineage,
                              prov__warnings *warnings);

#endif
