/* What a hit requires of each folder that a run listed. The first row that fits says it.
 *
 *     the folder                                       a hit requires
 *     -----------------------------------------------  ------------------------------------------
 *     never counts, or is in a declared output         nothing
 *     was renamed into place by the run, or is in one  nothing
 *     was only searched for modules (imports.h)        the same names that could be imported, but
 *                                                      for all that the run wrote
 *     is anything else                                 the same names, but for those that the run
 *                                                      had written by then
 *
 * Each name that is left out has a requirement of its own, or is a log. */
#ifndef PROV__TRACE_ANALYSIS_LISTINGS_H
#define PROV__TRACE_ANALYSIS_LISTINGS_H

#include "trace/analysis/draft.h"

/* Makes strict the listings that turn out to have been no search for modules. */
int prov__review_listings(prov__draft *draft);
int prov__conclude_listings(prov__draft *draft);

#endif
