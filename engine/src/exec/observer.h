/* The hooks by which a supervisor watches the program that it runs. All of them run after fork(),
 * and so must not allocate. Those that give an int give 0 or an errno value.
 *
 * The supervisor and the program's process first talk over `channel`, a pair of sockets, while the
 * supervisor is in attach() and the other in enter(). */
#ifndef PROV__EXEC_OBSERVER_H
#define PROV__EXEC_OBSERVER_H

#include <prov/base.h>
#include <signal.h>
#include <sys/types.h>

#define PROV__OBSERVER_FDS 2

typedef struct prov__observer prov__observer;

struct prov__observer {
    /* If this fails, the program's process is as it would be with no observer. */
    int (*attach)(prov__observer *self, pid_t program, int channel);
    /* In the program's process, just before it executes the program. */
    int (*enter)(prov__observer *self, int channel);

    /* Does its work until one of the blocked `signals` is pending, or `timeout` has passed. */
    void (*serve)(prov__observer *self, const sigset_t *signals, int64_t timeout);
    /* Gets all that waitpid() reports. */
    void (*on_status)(prov__observer *self, pid_t pid, int status);
    /* `lingering` says that some of the program's descendants go on without us. */
    int (*finish)(prov__observer *self, bool lingering);

    int fds[PROV__OBSERVER_FDS]; /* these stay open in the supervisor; -1 for none */
    bool optional;               /* if it cannot attach, the program runs unobserved */
};

#endif
