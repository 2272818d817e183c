/* The tracer: it follows a program and all its descendants with ptrace, and logs what they do to
 * files and sockets. Runs after fork(): see after_fork.h.
 *
 *     calls.h               which system calls stop a task
 *     files.h, network.h    what such a call means
 *     imports.h             whether a listing is a search for modules
 *     resolve.h             where a path leads
 *     task.h                reading from the task that is stopped
 *     log.h, seen.h         writing each event, once */
#ifndef PROV__TRACE_TRACER_TRACER_H
#define PROV__TRACE_TRACER_TRACER_H

#include "exec/supervisor.h"
#include "trace/tracer/imports.h"
#include "trace/tracer/log.h"
#include "trace/tracer/network.h"

typedef struct prov__tracer {
    prov__observer observer; /* comes first, so that a pointer to it is one to the tracer */
    prov__log log;
    prov__imports imports;
    prov__own_ports ports;
} prov__tracer;

/* Makes a zeroed tracer ready to be a launch's observer. This alone is called before the fork.
 * False on a system that has no tracer. */
bool prov__tracer_init(prov__tracer *tracer, int log_fd);

#endif
