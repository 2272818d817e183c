/* Tracing one run of a program, with all its descendants. This is the way into trace/.
 *
 *     prov__recording_start()    before the launch; gives the supervisor an observer
 *         tracer/                runs in the supervisor, and logs events to a file (event.h)
 *     prov__recording_finish()   once the supervisor has ended
 *         analysis/activity.h    folds the log into what happened to each path
 *         analysis/conclude.h    turns that into a record (record.h)
 *     prov__recording_free() */
#ifndef PROV__TRACE_RECORDING_H
#define PROV__TRACE_RECORDING_H

#include "exec/supervisor.h"
#include "trace/result.h"
#include "trace/scope.h"

typedef struct prov__recording prov__recording;

/* Makes `launch` run under a tracer. For a run that is not watched but traced, it adds the variables
 * that this needs to `environment`. The log is kept among the store's scratch files. Fails with
 * PROV_EUNSUPPORTED on a system that has no tracer. */
int prov__recording_start(prov__recording **out, prov__launch *launch, prov__strings *environment,
                          const prov__trace_scope *scope);

/* Analyses the run. Call it before anything else touches the run's files. Clear `out` even after a
 * failure. */
int prov__recording_finish(prov__trace_result *out, const prov__recording *recording,
                           const prov__trace_scope *scope);

/* Accepts NULL. */
void prov__recording_free(prov__recording *recording);

#endif
