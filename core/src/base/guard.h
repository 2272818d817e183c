/* Keeping a second thread out of what only one may use at a time.
 *
 * A guard is held only inside calls of the library, so a handle can pass from thread to thread. It
 * does not make a handle one to share: a thread that finds it taken gets an error. */
#ifndef PROV__BASE_GUARD_H
#define PROV__BASE_GUARD_H

#include <stdbool.h>
#include <stdint.h>

/* It starts zeroed. */
typedef struct prov__guard {
    _Atomic uintptr_t holder; /* a prov__thread_mark(), or 0 */
    int depth;                /* how many times the holder has entered */
} prov__guard;

/* A number that no other running thread has. It is not 0. */
uintptr_t prov__thread_mark(void);

/* The failure of a thread that finds another one in its store handle. */
int prov__fail_other_thread(void);

/* Whether this thread has it. */
bool prov__guard_is_ours(const prov__guard *guard);

/* Takes the guard, unless another thread has it. Entries nest. */
int prov__guard_enter(prov__guard *guard);

/* Takes the guard, waiting for it if need be. It is for steps that must not fail. */
void prov__guard_await(prov__guard *guard);

/* Undoes one entry. It does nothing on a thread that does not have the guard. */
void prov__guard_leave(prov__guard *guard);

/* Gives the guard up altogether while the user's code runs. Pass the result to the second. */
int prov__guard_suspend(prov__guard *guard);
void prov__guard_resume(prov__guard *guard, int depth);

#endif
