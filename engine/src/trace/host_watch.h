/* Watching this very program for a while. It is to a function what recording.h is to a command.
 *
 * One tracer (tracer/host_tracer.h) serves the whole program. It is started when it is needed, and ends
 * by itself soon after the last watch. A child of fork() starts its own. */
#ifndef PROV__TRACE_HOST_WATCH_H
#define PROV__TRACE_HOST_WATCH_H

#include "trace/analysis/activity.h"

typedef struct prov__host_watch prov__host_watch;

/* Begins to watch on behalf of the calling thread. Fails with PROV_EUNSUPPORTED if this program may
 * not be watched, and with PROV_ELIMIT if there are too many watches. */
int prov__host_watch_begin(prov__host_watch **out, const char *project);

/* Ends a watch, and frees it. `out` may be NULL, and is otherwise to be cleared even after a failure. */
int prov__host_watch_end(prov__activity *out, prov__host_watch *watch);

/* See prov_process_set_suspended(). */
void prov__host_watch_set_suspended(const prov__host_watch *watch, bool suspended);

#endif
