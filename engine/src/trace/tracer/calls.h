/* The system calls that the tracer must see, and the seccomp filter that picks them out. All other
 * calls run at full speed. Runs after fork(): see after_fork.h. */
#ifndef PROV__TRACE_TRACER_CALLS_H
#define PROV__TRACE_TRACER_CALLS_H

#include "trace/tracer/after_fork.h"
#include "trace/tracer/libc_fstat.h"

#define PROV__CALL_ARGUMENTS    6
#define PROV__FILTER_LENGTH_MAX 256

/* A sendmsg() with this as its unused fourth argument passes the filter. */
#define PROV__FILTER_PASS 0x70726f76

struct sock_filter;

typedef enum prov__action {
    /* On files. */
    PROV__CALL_LOOK,
    PROV__CALL_LOOK_AT_LINK, /* never follows a link in the last part */
    PROV__CALL_OPEN,
    PROV__CALL_OPEN_HOW, /* its flags and its mode are in a struct open_how */
    PROV__CALL_CREATE,
    PROV__CALL_EXECUTE,
    PROV__CALL_MAKE, /* a link or a special file */
    PROV__CALL_MAKE_FOLDER,
    PROV__CALL_REMOVE, /* a folder only with AT_REMOVEDIR among its flags */
    PROV__CALL_REMOVE_FOLDER,
    PROV__CALL_AMEND,
    PROV__CALL_TRUNCATE,
    PROV__CALL_MAP,
    PROV__CALL_RENAME,
    PROV__CALL_HARD_LINK,
    PROV__CALL_LIST,
    PROV__CALL_READ_ATTRIBUTES,
    PROV__CALL_WRITE_ATTRIBUTE,
    PROV__CALL_CHANGE_VIEW, /* afterwards, a path may mean one thing to it and another to us */

    /* On sockets. */
    PROV__CALL_LISTEN,
    PROV__CALL_BIND,
    PROV__CALL_CONTACT,
    PROV__CALL_SEND_MESSAGE,  /* its address is inside a struct msghdr */
    PROV__CALL_SEND_MESSAGES, /* there are `size` of those, each inside a struct mmsghdr */

    /* On the tracing itself. */
    PROV__CALL_PTRACE,
    PROV__CALL_IO_URING,
    PROV__CALL_GIVE_UP_RIGHTS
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
    prov__position mode;    /* of a file that it may create */
    prov__position name;    /* of an extended attribute */
    prov__position address; /* of a socket */
    prov__position size;    /* of that address, or of a truncated file */
} prov__call;

/* A system call of any kind, as the kernel gives it. */
typedef struct prov__system_call {
    uint32_t architecture;
    uint32_t number;
    uint64_t arguments[PROV__CALL_ARGUMENTS];
} prov__system_call;

/* A call of the table that a task is about to make. */
typedef struct prov__stopped_call {
    const prov__call *call;
    const uint64_t *arguments;
} prov__stopped_call;

/* The value of one of its arguments; 0 for the position 0. */
uint64_t prov__call_argument(prov__stopped_call stopped, prov__position position);

/* Whether it is of another architecture, whose numbers we do not know. */
bool prov__call_is_foreign(const prov__system_call *made);
/* Its entry in the table; NULL if the filter lets it pass. */
const prov__call *prov__call_find(const prov__system_call *made);

/* Returns the number of instructions. */
unsigned short prov__calls_write_filter(struct sock_filter *code, prov__libc_fstat libc_fstat);

#endif
