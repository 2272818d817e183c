/* What a stopped task means by a path. Runs after fork(): see after_fork.h. */
#ifndef PROV__TRACE_TRACER_RESOLVE_H
#define PROV__TRACE_TRACER_RESOLVE_H

#include "trace/tracer/task.h"

/* A path as a system call takes it. */
typedef struct prov__lookup {
    int folder_fd;    /* where a relative path starts; AT_FDCWD for the working folder */
    const char *path; /* empty for what `folder_fd` itself refers to */
    bool follow;      /* if its last part is a link, that is followed too */
    bool writes;      /* the call needs the folders on the way to be there */
    bool only_reads;  /* it changes nothing at the path */
} prov__lookup;

/* Walks the path as the kernel is about to, and gives it absolute and free of links. On the way, it
 * logs a look at all that decides where the path leads: each link, each folder that ".." leaves,
 * and for a call that writes, the part at which the walk fails. It leaves the route in the log.
 *
 * False if the path leads nowhere, or to something that is never a dependency, such as /proc. A
 * path of which only the last part is missing does lead somewhere. So does any missing path that is
 * only looked for: its absence counts, and not that of its folders. */
bool prov__resolve(char out[PATH_MAX], const prov__task *task, prov__lookup lookup);

#endif
