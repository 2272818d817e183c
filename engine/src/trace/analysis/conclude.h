/* From what a run did to its record. The rules are in paths.c, listings.h and outputs.h. */
#ifndef PROV__TRACE_ANALYSIS_CONCLUDE_H
#define PROV__TRACE_ANALYSIS_CONCLUDE_H

#include "trace/analysis/activity.h"
#include "trace/result.h"
#include "trace/scope.h"

/* Looks at the files as they are now, so call it right after the run. Clear `out` even after a
 * failure. */
int prov__trace_conclude(prov__trace_result *out, const prov__activity *activity,
                         const prov__trace_scope *scope);

#endif
