/* Starting a program outside the filter, just as a task is about to start it inside.
 * Runs after fork(): see after_fork.h. */
#ifndef PROV__TRACE_TRACER_TWIN_H
#define PROV__TRACE_TRACER_TWIN_H

#include "trace/tracer/task.h"

/* `arguments` and `environment` are the addresses that the task gave to execve(). Returns the id of
 * a new child of ours, or -1. */
pid_t prov__twin_start(const prov__task *task, const char *path, uint64_t arguments,
                       uint64_t environment);

#endif
