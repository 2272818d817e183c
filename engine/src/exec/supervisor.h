/* Running a program under a small process of our own, which does what a library must not do to its
 * host: it adopts the program's orphans, waits for them, passes signals to them all, and kills them
 * if we die. */
#ifndef PROV__EXEC_SUPERVISOR_H
#define PROV__EXEC_SUPERVISOR_H

#include "base/signals.h"
#include <prov/base.h>
#include <signal.h>

/* What the supervisor tells us when it is done. */
typedef struct prov__exit {
    int start_error;    /* an errno value, if the program could not be started */
    int observer_error; /* likewise, if it could not be traced */
    int status;         /* if it exited */
    int signal;         /* if one ended it */
    int received;       /* a signal that reached the supervisor from outside */
    bool lingering;     /* some descendants outlived the wait */
} prov__exit;

/* Lets the supervisor trace the program. All of these run after fork(). */
typedef struct prov__observer {
    int (*attach)(struct prov__observer *self, pid_t program); /* 0, or an errno value */
    int (*enter)(void); /* in the program's process; likewise */
    void (*stopped)(struct prov__observer *self, pid_t pid, int status);
    int (*finish)(struct prov__observer *self); /* 0, or an errno value */
    int fd;                                     /* stays open */
} prov__observer;

typedef struct prov__launch {
    const char *program, *folder;
    char *const *arguments, *const *environment;
    int streams[3]; /* its standard input, output and error; -1 for /dev/null */
    int keep_fd;    /* stays open until the whole tree has ended; -1 for none */
    int64_t linger; /* how long to wait for descendants after the program */
    bool forward_signals;
    prov__observer *observer; /* may be NULL */
    bool (*is_unwanted)(
        void *context); /* may be NULL; asked each second, and true ends the program */
    void *context;
} prov__launch;

typedef struct prov__supervisor {
    pid_t pid;
    int report_fd; /* becomes readable when it is done */
    int slot;      /* in the table of those that get our signals; else -1 */
} prov__supervisor;

int prov__supervisor_start(prov__supervisor *out, const prov__launch *launch);
/* Must follow every successful start. */
int prov__supervisor_wait(prov__exit *out, prov__supervisor *supervisor);

#endif
