/* Inspecting the task, a process or a thread, that is stopped at a system call.
 * Runs after fork(): see after_fork.h. */
#ifndef PROV__TRACE_TRACER_TASK_H
#define PROV__TRACE_TRACER_TASK_H

#include <limits.h>
#include <sys/types.h>

#include "trace/tracer/log.h"

typedef struct prov__task {
    pid_t pid;
    prov__log *log; /* gets all that the task does */
} prov__task;

/* Copies the task's memory, as far as it is mapped. Returns the number of bytes. If the task may
 * not be inspected, the trace is marked as incomplete. */
size_t prov__task_peek(void *out, size_t size, const prov__task *task, uint64_t address);

/* The path of one of its descriptors, or for AT_FDCWD of its working folder. False if there is
 * none, as for a pipe. */
bool prov__task_fd_path(char out[PATH_MAX], const prov__task *task, int fd);

/* Reads the start of its memory map, and ends that with a NUL. */
void prov__task_read_maps(char *out, size_t capacity, const prov__task *task);

/* A copy of one of its descriptors, which the caller closes; -1 if that cannot be had. */
int prov__task_copy_fd(const prov__task *task, int fd);

/* The policy for its looks at paths, by what is known of the program that it runs. */
prov__probe_policy prov__task_probe_policy(const prov__task *task);

/* Whether that program is known to list folders when it searches for modules. */
bool prov__task_lists_to_import(const prov__task *task);

#endif
