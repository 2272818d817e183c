/* Which steps of a written pipeline will not be served from the results that come with it. */
#ifndef PROV__REPRODUCE_MISSES_H
#define PROV__REPRODUCE_MISSES_H

#include "reproduce/warning_list.h"

/* Its lineage comes from a store, and has been surveyed. */
int prov__warn_of_miss(prov__warnings *warnings, const prov__lineage_step *step);

/* Warns of what concerns no one step. A lineage from a crate has no results, and that is said. */
int prov__warn_of_other_misses(prov__warnings *warnings, const prov_lineage *lineage);

#endif
