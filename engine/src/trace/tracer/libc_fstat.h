/* Recognising fstat() in the filter. Runs after fork(): see after_fork.h.
 *
 * glibc 2.33 to 2.38 turn fstat(fd) into newfstatat(fd, "", AT_EMPTY_PATH). That names no path, but
 * a filter cannot read the string, and such calls are two fifths of all that Python makes. The
 * string is a constant of the library, though. Wherever the library is loaded, it lies at the same
 * distance from the instruction that makes the call, and a filter can see both addresses. */
#ifndef PROV__TRACE_TRACER_LIBC_FSTAT_H
#define PROV__TRACE_TRACER_LIBC_FSTAT_H

#include <sys/stat.h>

#include "trace/tracer/after_fork.h"

typedef int prov__fstat_fn(int fd, struct stat *info);

/* How the call looks. Both are 0 if the library makes no such call, or if that cannot be told. */
typedef struct prov__libc_fstat {
    uint64_t instruction; /* the address just after it */
    uint64_t empty_path;
} prov__libc_fstat;

/* The fstat() that programs get here, which need not be the one that prov was linked to; or NULL.
 * This alone is called before the fork. */
prov__fstat_fn *prov__libc_fstat_find(void);

/* Calls the function, and catches its system call. The process must have one thread and no tracer
 * that is waiting for it. Accepts NULL. */
prov__libc_fstat prov__libc_fstat_observe(prov__fstat_fn *function);

#endif
