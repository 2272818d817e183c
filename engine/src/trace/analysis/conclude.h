/* From what a run did to each path, to what must hold for the run to go the same way again.
 * conclude.c opens with the table of cases. */
#ifndef PROV__TRACE_ANALYSIS_CONCLUDE_H
#define PROV__TRACE_ANALYSIS_CONCLUDE_H

#include "trace/analysis/activity.h"
#include "trace/result.h"

/* Compares the activity with the files as the run left them, and fills in the whole result. It may
 * have filled in part of it after a failure. */
int prov__trace_conclude(prov__trace_result *out, const prov__activity *activity,
                         const prov__trace_scope *scope);

#endif
