/* The tracer: it follows a program and all its descendants, and logs what they do to files and
 * sockets. Runs after fork(): see after_fork.h.
 *
 * A seccomp filter makes each call of interest wait until the tracer has seen it. That leaves ptrace
 * free for debuggers and sanitizers. The tracer is attached by ptrace all the same, but lets go of
 * any task that someone else wants. It uses ptrace for three things:
 *
 * - A signal would make a call that is waiting for us fail with EINTR, which programs do not expect
 *   of stat(). The tracer has it restarted.
 * - The filter keeps a set-user-id program from gaining its rights, so that is started outside it.
 * - Where there can be no such filter, on an old kernel or inside another watched run, the tracer
 *   stops at every system call instead. That is slower, and is called stepping.
 *
 *     listener.h            the filter's end of things
 *     tracee.h              ptrace
 *     stand_in.h            set-user-id programs
 *     calls.h               which system calls are of interest
 *     libc_fstat.h          how the filter knows fstat(), which names no path
 *     files.h, network.h    what such a call means
 *     programs.h            what executing a program adds
 *     imports.h             notes for telling a search for modules from other listings
 *     resolve.h             where a path leads
 *     task.h                reading from the task that is waiting
 *     log.h, seen.h         writing each event, once */
#ifndef PROV__TRACE_TRACER_TRACER_H
#define PROV__TRACE_TRACER_TRACER_H

#include "exec/observer.h"
#include "trace/tracer/imports.h"
#include "trace/tracer/listener.h"
#include "trace/tracer/log.h"
#include "trace/tracer/network.h"
#include "trace/tracer/stand_in.h"

#define PROV__RELEASES_MAX       64
#define PROV__BLOCKING_CALLS_MAX 256

/* A task that we are about to let go, and the call that waits for that. */
typedef struct prov__release {
    pid_t task; /* 0 marks a free slot */
    prov__waiting_call waiting;
} prov__release;

typedef struct prov__tracer {
    prov__observer observer; /* comes first, so that a pointer to it is one to the tracer */
    bool refuses_io_uring;
    prov__fstat_fn *fstat;

    prov__log log;
    prov__imports imports;
    prov__ports_used ports;
    prov__listener listener;
    prov__stand_ins stand_ins;
    bool stepping;
    int signal_fd;
    prov__release releases[PROV__RELEASES_MAX];
    /* For each task, by its id, a key of its latest call if that may block by itself. */
    uint64_t blocking_calls[PROV__BLOCKING_CALLS_MAX];
} prov__tracer;

typedef struct prov__tracer_setup {
    int log_fd;
    int lock_fd;         /* the store's, on which the files that are written are marked; or -1 */
    const char *project; /* must outlive the run */
    const prov__strings *guarded_folders; /* likewise; see prov__trace_scope */
    /* The command must behave as it does untraced, even if that hides things; and it runs even if
     * it cannot be traced at all. */
    bool transparent;
} prov__tracer_setup;

/* Makes a zeroed tracer ready to be a launch's observer. This alone is called before the fork.
 * False on a system that has no tracer. */
bool prov__tracer_init(prov__tracer *tracer, const prov__tracer_setup *setup);

#endif
