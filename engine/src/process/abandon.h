/* Ending a process whose work will never report back, so that it is recorded as failed, gives up
 * its claim, and leaves the handle fit for use.
 *
 * An exception is noticed as it passes, in waiting.c. longjmp() runs no code of ours, so a body
 * that it has left is noticed when the program next turns to the process or writes to the store. */
#ifndef PROV__PROCESS_ABANDON_H
#define PROV__PROCESS_ABANDON_H

#include "process/process.h"

/* Ends a process if its body is running, or if the caller has begun its work. The current error
 * message stays as it is. */
void prov__process_abandon(prov_process *process);

/* Ends those whose bodies this thread has left. */
void prov__abandon_left_bodies(prov_store *store);

/* Ends all that are under way, as the handle is being closed. */
void prov__abandon_all(prov_store *store);

#endif
