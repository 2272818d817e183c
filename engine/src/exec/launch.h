/* What to run under a supervisor, and how it ended. */
#ifndef PROV__EXEC_LAUNCH_H
#define PROV__EXEC_LAUNCH_H

#include "exec/observer.h"

#define PROV__STANDARD_STREAMS 3

/* What the supervisor tells us when it is done. */
typedef struct prov__exit {
    int start_error;    /* an errno value, if the program could not be started */
    int observer_error; /* likewise, if it could not be observed to its end */
    int status;         /* if it exited */
    int signal;         /* if one ended it */
    int received;       /* a signal that reached the supervisor from outside */
    bool lingering;     /* some descendants outlived the wait */
} prov__exit;

typedef struct prov__launch {
    const char *program;
    const char *folder;
    char *const *arguments;
    char *const *environment;
    int streams[PROV__STANDARD_STREAMS]; /* -1 for /dev/null */
    int keep_fd;    /* stays open until the whole tree has ended; -1 for none */
    int64_t linger; /* how long to wait for descendants after the program */
    bool forward_signals;
    prov__observer *observer; /* may be NULL */

    /* May be NULL. It is asked each second, and true ends the program. */
    bool (*is_unwanted)(void *context);
    void *context;
} prov__launch;

#endif
