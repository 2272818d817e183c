/* A search for modules takes any folder for a package, if no better one is found. But a listing for
 * modules leaves out the folders that hold none, or each new folder of results would cost a run. So
 * a hit also requires that nothing has appeared under a name that the user's own code imports. */
#ifndef PROV__TRACE_ANALYSIS_IMPORT_NAMES_H
#define PROV__TRACE_ANALYSIS_IMPORT_NAMES_H

#include "trace/analysis/draft.h"

/* Adds those requirements. */
int prov__conclude_import_names(prov__draft *draft);

#endif
