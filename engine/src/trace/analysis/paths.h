/* What a hit requires of each path that a run touched. paths.c opens with the table of cases. */
#ifndef PROV__TRACE_ANALYSIS_PATHS_H
#define PROV__TRACE_ANALYSIS_PATHS_H

#include "trace/analysis/draft.h"

int prov__conclude_paths(prov__draft *draft);

/* Whether a path never counts, however the run used it. */
bool prov__path_never_counts(const prov__draft *draft, const char *path);

#endif
