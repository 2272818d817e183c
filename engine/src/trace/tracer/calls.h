/* The system calls that the tracer stops at, and the seccomp filter that picks them out. All other
 * calls run at full speed. Runs after fork(): see after_fork.h. */
#ifndef PROV__TRACE_TRACER_CALLS_H
#define PROV__TRACE_TRACER_CALLS_H

#include "trace/tracer/after_fork.h"

typedef enum prov__action {
    /* On files. */
    PROV__CALL_LOOK,
    PROV__CALL_LOOK_AT_LINK, /* never follows a link in the last part */
    PROV__CALL_OPEN,
    PROV__CALL_OPEN_HOW, /* its flags are the first field of a struct open_how */
    PROV__CALL_CREATE,
    PROV__CALL_EXECUTE,
    PROV__CALL_MAKE_OR_REMOVE,
    PROV__CALL_AMEND,
    PROV__CALL_RENAME,
    PROV__CALL_HARD_LINK,
    PROV__CALL_LIST,
    PROV__CALL_CHANGE_VIEW, /* afterwards, a path may mean one thing to it and another to us */

    /* On sockets. */
    PROV__CALL_LISTEN,
    PROV__CALL_BIND,
    PROV__CALL_CONTACT,
    PROV__CALL_SEND_MESSAGE /* its address is inside a struct msghdr */
} prov__action;

/* Which argument of a call holds something, counting from 1. It is 0 if none does. */
typedef uint8_t prov__position;

typedef struct prov__call {
    int number;
    prov__action action;
    prov__position fd;       /* the folder where `path` starts; or else what the call acts on */
    prov__position path;     /* for a rename or a hard link, the old one */
    prov__position new_fd;   /* the folder where `new_path` starts */
    prov__position new_path; /* of a rename or a hard link */
    prov__position flags;
    prov__position address; /* of a socket */
    prov__position size;    /* of that address */
} prov__call;

/* A call that a task is about to make. */
typedef struct prov__stopped_call {
    const prov__call *call;
    const uint64_t *arguments;
} prov__stopped_call;

/* The value of one of its arguments; 0 for the position 0. */
uint64_t prov__call_argument(prov__stopped_call stopped, prov__position position);

/* Installs the filter in this process, for it and all its descendants. Returns 0 or an errno value.
 * From then on, each filtered call fails unless a tracer is attached. */
int prov__calls_install_filter(void);

/* The call at which the filter stopped a task, from the data that the filter returned. NULL for a
 * call of another architecture, whose numbers we do not know. */
const prov__call *prov__call_find(uint32_t filter_data, uint32_t architecture, uint64_t number);

#endif
