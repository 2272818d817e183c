/* What the tracer does to a task by ptrace. All that knows a processor's registers is here.
 * Runs after fork(): see after_fork.h. */
#ifndef PROV__TRACE_TRACER_TRACEE_H
#define PROV__TRACE_TRACER_TRACEE_H

#include <sys/types.h>

#include "trace/tracer/calls.h"

/* The kernel's own errno value for a call that begins again whatever signal comes between. */
#define PROV__RESTART_ALWAYS 513

typedef enum prov__stop_kind {
    PROV__STOP_CALL,        /* it enters or leaves a system call */
    PROV__STOP_SIGNAL,      /* a signal is on its way to it */
    PROV__STOP_JOB_CONTROL, /* it must stay stopped until it gets SIGCONT */
    PROV__STOP_EXECUTED,    /* it has just become another program */
    PROV__STOP_OTHER        /* it is new, has made a new task, or was told to stop by us */
} prov__stop_kind;

typedef struct prov__stop {
    prov__stop_kind kind;
    int signal;
} prov__stop;

/* How far a task may run before it stops for us again. */
typedef enum prov__stride {
    PROV__UNTIL_EVENT,
    PROV__UNTIL_CALL
} prov__stride;

/* From a status that waitpid() gave for a stopped task. */
prov__stop prov__stop_of(int status);

/* Attaches to a task and to all that it starts, without stopping it. Sets errno if it fails. */
bool prov__tracee_seize(pid_t task);
/* Tells a task to stop soon. False if it is not ours. */
bool prov__tracee_interrupt(pid_t task);
/* For a task that is idle: these wait for it to stop. The first gives 0 or an errno value. */
int prov__tracee_begin_stepping(pid_t task);
void prov__tracee_stop_and_detach(pid_t task);

/* ---- For a task that is stopped ---- */

/* `signal` is delivered to it, unless that is 0. */
void prov__tracee_resume(pid_t task, int signal, prov__stride stride);
void prov__tracee_detach(pid_t task, int signal);
/* Lets it do what it would have done if it had not been traced. */
void prov__tracee_go_on(pid_t task, prov__stop stop, prov__stride stride);

/* At PROV__STOP_CALL. False if it is leaving the call. */
bool prov__tracee_entering_call(prov__system_call *out, pid_t task);
/* Makes it enter another call, whose arguments but the first are 0. */
void prov__tracee_replace_call(pid_t task, long number, long first_argument);

/* At PROV__STOP_SIGNAL. False unless the signal has interrupted a call. */
bool prov__tracee_interrupted_call(prov__system_call *out, pid_t task);
/* Has that call begin again after the signal's handler, rather than fail. */
void prov__tracee_restart_call(pid_t task);
/* Whether another process sent that signal, and not the kernel or the terminal. */
bool prov__tracee_signal_was_sent(pid_t task);

void prov__tracee_unblock_signals(pid_t task);

#endif
