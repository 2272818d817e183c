/* How a supervisor keeps track of the processes below it, and signals them.
 *
 * This needs Linux; elsewhere only the program itself is reached. Both functions are safe between
 * fork() and exec(). */
#ifndef PROV__EXEC_DESCENDANTS_H
#define PROV__EXEC_DESCENDANTS_H

#include <sys/types.h>

/* Makes orphaned descendants children of the calling process, and has `signal` sent to that process
 * when its own parent dies. */
void prov__descendants_adopt(int signal);

/* Sends `signal` to every descendant of the calling process. `program` is its own child, which gets
 * the signal first, or 0 if that has ended. */
void prov__descendants_signal(pid_t program, int signal);

#endif
