/* Running set-user-id programs and their like. Runs after fork(): see after_fork.h.
 *
 * A task that has the filter cannot gain rights by executing a file. So the supervisor, which has
 * no filter, starts the real program with the task's arguments, environment, descriptors, folder and
 * limits. The task executes the file too, but is held at its first system call. It stands in for the
 * real program towards its parent: it passes signals on, and ends as the real one does. */
#ifndef PROV__TRACE_TRACER_STAND_IN_H
#define PROV__TRACE_TRACER_STAND_IN_H

#include "trace/tracer/task.h"
#include "trace/tracer/tracee.h"

#define PROV__STAND_INS_MAX 256

typedef struct prov__stand_in {
    pid_t task;
    pid_t real;   /* 0 once it has ended */
    int status;   /* as waitpid() gave it then */
    bool is_held; /* the task's own execve() has succeeded */
} prov__stand_in;

/* Starts zeroed. */
typedef struct prov__stand_ins {
    prov__stand_in items[PROV__STAND_INS_MAX];
    size_t count;
} prov__stand_ins;

/* Whether executing the file at this real path would change the rights of a process like ours. */
bool prov__gives_rights(const char *path);

/* For a task that waits to execute such a file: starts the real program. False if that cannot be
 * done, and the task must do without the rights. */
bool prov__stand_in_begin(prov__stand_ins *stand_ins, const prov__task *task,
                          const prov__system_call *made, const char *path);
/* For a task that makes a call of its own. If it was to be a stand-in, its execve() has failed. */
void prov__stand_in_abandon(prov__stand_ins *stand_ins, pid_t task);

/* Returns whether the task is a stand-in, which has then been dealt with. */
bool prov__stand_in_on_stop(prov__stand_ins *stand_ins, pid_t task, prov__stop stop);
/* For any process that has ended. */
void prov__stand_in_on_exit(prov__stand_ins *stand_ins, pid_t pid, int status);

#endif
