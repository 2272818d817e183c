/* The life of the supervisor's process. All of it runs after fork() with every signal blocked, and
 * must not allocate. */
#ifndef PROV__EXEC_SUPERVISION_H
#define PROV__EXEC_SUPERVISION_H

#include "exec/launch.h"

/* What is made ready before the fork. */
typedef struct prov__supervision {
    const prov__launch *launch;
    char **shell_arguments; /* should the program be a script without #! */
    sigset_t original_mask;
    sigset_t passed_on;
    pid_t parent;
} prov__supervision;

/* Runs the program, and writes a prov__exit to `report_fd`. */
_Noreturn void prov__supervise(const prov__supervision *setup, int report_fd);

#endif
