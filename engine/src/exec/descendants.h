/* A supervisor's hold on the processes below it. These need Linux; elsewhere only the program
 * itself is reached. All are safe between fork() and exec(). */
#ifndef PROV__EXEC_DESCENDANTS_H
#define PROV__EXEC_DESCENDANTS_H

#include <sys/types.h>

/* Makes orphans ours, and has `signal` sent to us when our parent dies. */
void prov__descendants_adopt(int signal);
/* `program` is our own child, or 0 if that has ended. */
void prov__descendants_signal(pid_t program, int signal);

#endif
