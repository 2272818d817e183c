/* Putting off the signals that ask a program to stop, so that prov can first leave the user's files
 * and its own records in order. Nothing here runs unless the caller asked for it.
 *
 * While any deferral lasts, such a signal is only noted, and passed on to the commands that are
 * running. When the last deferral ends, the program's own handlers come back. The signal is then
 * raised again, unless a command took it. */
#ifndef PROV__BASE_SIGNALS_H
#define PROV__BASE_SIGNALS_H

#include <signal.h>
#include <stdbool.h>
#include <sys/types.h>

#define PROV__NO_SIGNAL_SLOT (-1)

/* Deferrals nest, and may overlap between threads. */
void prov__signals_defer(void);
void prov__signals_end_deferral(void);

/* How many signals have been noted since the first of the current deferrals began. */
int prov__signals_noted_count(void);
/* The latest of them, or 0. */
int prov__signals_latest(void);
/* Says that a command got the noted signal, so that it is not raised again. */
void prov__signals_mark_taken(void);

/* The signals that are passed on, less any that this process ignores. */
void prov__signals_passed_on(sigset_t *out);
/* Whether a signal asks for a command to stop, and so goes to all its descendants. */
bool prov__signal_interrupts(int signal);

/* Sends our signals on to `supervisor` until the slot that is returned is released. Gives
 * PROV__NO_SIGNAL_SLOT if all slots are in use. */
int prov__signals_forward(pid_t supervisor);
void prov__signals_release(int slot);

#endif
