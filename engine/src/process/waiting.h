/* Running processes to their end: waiting for their background work, and for identical ones that
 * run elsewhere. */
#ifndef PROV__PROCESS_WAITING_H
#define PROV__PROCESS_WAITING_H

#include "process/process.h"

/* As prov_process_run_all(). A process whose work is the caller's is taken only as far as that. */
int prov__processes_run(prov_process *const *processes, size_t count, size_t limit, void *context);

#endif
