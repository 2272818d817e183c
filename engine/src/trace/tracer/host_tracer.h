/* The tracer of the host program itself, for the length of its functions' work. Runs after fork(): see
 * after_fork.h. trace/host_watch.h is the host's end of it.
 *
 * A seccomp filter can never be taken off, so this tracer steps: while there is any watch, it is
 * attached to every thread of the host, and stops each at every system call.
 *
 * Watches may nest, and may overlap on several threads. Each has its own log. A task is a watch's own
 * if it is the thread that began the watch, or was started by one of its own. Any other task is a
 * bystander, which may be working for the watch, as a thread of a pool does. So what a bystander reads
 * counts, and what it writes cannot be put down to anyone. The exception is a task that can only be
 * working for another watch: the thread that began that, or a process of its own. */
#ifndef PROV__TRACE_TRACER_HOST_TRACER_H
#define PROV__TRACE_TRACER_HOST_TRACER_H

#include <limits.h>
#include <stdatomic.h>
#include <sys/types.h>

#include "trace/tracer/after_fork.h"

#define PROV__WATCHES_MAX        512
#define PROV__HIDDEN_THREADS_MAX 256

/* What changes too often to be sent. It lies in memory that the host shares with the tracer. */
typedef struct prov__host_board {
    _Atomic bool is_suspended[PROV__WATCHES_MAX];
    _Atomic pid_t hidden[PROV__HIDDEN_THREADS_MAX]; /* 0 marks a free slot */
} prov__host_board;

/* A request to begin comes with the descriptor of the log. The answer to each request is an int,
 * which is 0 or an errno value. */
typedef struct prov__host_request {
    bool begins; /* or else it ends the watch */
    int slot;
    pid_t thread; /* that asks */
    char project[PATH_MAX];
} prov__host_request;

/* Answers requests on a socket, until that is closed or there has been no watch for a while. */
_Noreturn void prov__host_tracer_serve(pid_t host, int socket_fd, prov__host_board *board);

#endif
