/* Inspecting the task, a process or a thread, that is stopped at a system call.
 * Runs after fork(): see after_fork.h. */
#ifndef PROV__TRACE_TRACER_TASK_H
#define PROV__TRACE_TRACER_TASK_H

#include <limits.h>
#include <sys/types.h>

#include "known_programs.h"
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

/* The flags of one of its descriptors, with O_CLOEXEC. */
unsigned prov__task_fd_flags(const prov__task *task, int fd);

/* Opens one of its entries in /proc; -1 if it cannot. */
int prov__task_open_entry(const prov__task *task, const char *name, int flags);

/* The number on the line of its status in /proc that has this label; 0 if there is none. */
uint64_t prov__task_status_number(const prov__task *task, const char *label, int base);

/* The process that it is a thread of. */
pid_t prov__task_process(const prov__task *task);
bool prov__task_is_traced_by_us(const prov__task *task);
/* `entry` is such as "ns/mnt". */
bool prov__task_shares_namespace(const prov__task *task, const char *entry);
/* For a child of ours that has not yet executed anything. Sets errno if it cannot be. */
bool prov__task_can_be_inspected(const prov__task *task);

/* The first entry that states `fact` of the program that it runs, or NULL. `subject` is the path in
 * question as the task gave it, and may be NULL. */
const prov__known_fact *prov__task_fact(const prov__task *task, prov__fact fact,
                                        const char *subject);

/* Likewise, the entry which says that it ignores what an earlier run left at that path. */
const prov__known_fact *prov__task_excuse(const prov__task *task, const char *subject);

/* The policy for its look at a path, by what is known of the program that it runs. */
prov__probe_policy prov__task_probe_policy(const prov__task *task, const char *given_path);

#endif
