/* Running a program under a small process of our own, which does what a library must not do to its
 * host: it adopts the program's orphans, waits for them, passes signals to them all, and kills them
 * if we die. */
#ifndef PROV__EXEC_SUPERVISOR_H
#define PROV__EXEC_SUPERVISOR_H

#include "base/signals.h"
#include "exec/launch.h"

typedef struct prov__supervisor {
    pid_t pid;
    int report_fd; /* becomes readable when it is done */
    int slot;      /* among those that get our signals */
} prov__supervisor;

int prov__supervisor_start(prov__supervisor *out, const prov__launch *launch);
/* Must follow every successful start. */
int prov__supervisor_wait(prov__exit *out, prov__supervisor *supervisor);

#endif
