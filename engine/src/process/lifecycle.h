/* The one path that every process takes.
 *
 *     claim the paths that it will write
 *     prepare and hash its node                         process.h
 *     look it up, and clone a source if there is one    lookup.h
 *     else store it as running, or take over an orphan  takeover.h
 *          do the work
 *          seal it                                      sealing.h
 *     deliver the result
 *
 * No step here waits for another runner or for background work, so that a caller can keep several
 * processes going at once. prov_process_run() is the loop that waits. */
#ifndef PROV__PROCESS_LIFECYCLE_H
#define PROV__PROCESS_LIFECYCLE_H

#include "process/process.h"

/* Takes a process as far as it can go. Unless this fails, its phase is then:
 *
 *   PROV__ENDED     if it was served, or has run;
 *   PROV__RUNNING   if it has background work, which must be polled, or awaits the caller's;
 *   an earlier one  if it must wait for another runner, and be started again. */
int prov__process_start(prov_process *process, void *context);

/* Advances background work, and ends the process once that is done. */
int prov__process_poll(prov_process *process);

/* Does or collects the work of a running process, unless `rc` is a failure, and records how it
 * ended. */
int prov__process_finish(prov_process *process, int rc);

/* Gives up its claims on paths and stops putting off signals, which may end the program. */
void prov__process_stop_guarding(prov_process *process);

#endif
