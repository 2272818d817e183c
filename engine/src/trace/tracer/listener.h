/* The seccomp filter that makes the calls of calls.h wait for the tracer, and the descriptor on
 * which the tracer hears of them. Runs after fork(): see after_fork.h. */
#ifndef PROV__TRACE_TRACER_LISTENER_H
#define PROV__TRACE_TRACER_LISTENER_H

#include <sys/types.h>

#include "trace/tracer/calls.h"

typedef struct prov__listener {
    int fd; /* -1 if there is no filter, or no task left that has it */
    /* To install the filter, the program had to give up gaining rights by executing a file. */
    bool withholds_rights;
} prov__listener;

/* A task that waits at the start of a system call. */
typedef struct prov__waiting_call {
    pid_t task;
    uint64_t id;
    prov__system_call made;
} prov__waiting_call;

/* Whether this system has all that the filter needs. */
bool prov__listener_is_possible(void);

/* In the program's process: installs the filter if that can be done, and tells the other end of the
 * channel. Returns 0 or an errno value, as does the next. */
int prov__listener_install(int channel, prov__libc_fstat libc_fstat);
/* In the supervisor: hears how that went. */
int prov__listener_adopt(prov__listener *out, int channel);

/* For when the descriptor is readable. False if the call has been interrupted since. */
bool prov__listener_receive(prov__waiting_call *out, const prov__listener *listener);

/* The three answers: make the call; fail it with an errno value; begin it again. The last works only
 * for a task that has been told to stop. */
void prov__listener_continue(const prov__listener *listener, const prov__waiting_call *waiting);
void prov__listener_fail(const prov__listener *listener, const prov__waiting_call *waiting,
                         int error);
void prov__listener_repeat(const prov__listener *listener, const prov__waiting_call *waiting);

/* With nobody listening, each filtered call fails. So for tasks that outlive the run, this starts a
 * process that lets all their calls through, and ends when they have. */
void prov__listener_leave_keeper(const prov__listener *listener);
void prov__listener_close(prov__listener *listener);

#endif
