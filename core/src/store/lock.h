/* Locks between the users of a store: single bytes of its `lock` file. The kernel frees them when
 * their holder dies, so none can go stale.
 *
 * To rule out deadlock, wait for them in this order: a calculation's, the contents', SQLite's. */
#ifndef PROV__STORE_LOCK_H
#define PROV__STORE_LOCK_H

#include "store/folder.h"

/* Opens the lock file and checks that locks work. A store that cannot be written gets none. */
int prov__locks_open(prov__core *core);

/* Held while the database is being made. */
int prov__lock_setup(prov__core *core);
void prov__unlock_setup(prov__core *core);

/* Keeps contents from being freed: hold it from before asking whether one exists until the rows
 * that name it are committed. Shared, and counted. */
int prov__contents_hold(prov__core *core);
void prov__contents_release(prov__core *core);

/* The other side: waits until nobody holds it, and keeps all others out. */
int prov__contents_exclude(prov__core *core, int64_t timeout);
void prov__contents_admit(prov__core *core);

/* Claims the right to run the calculation with this hash: 1 if won, 0 if another handle has it. */
int prov__calculation_try_lock(prov__core *core, const prov__digest *hash);
void prov__calculation_unlock(prov__core *core, const prov__digest *hash);

/* Held by the one program that uploads: 1 if won. */
int prov__sender_lock(prov__core *core, bool wait);
void prov__sender_unlock(prov__core *core);
bool prov__sender_is_busy(const prov__core *core);

/* Sets core->runner to a number that others can test for as long as this handle is open. */
int prov__runner_claim(prov__core *core);
/* In doubt, true. */
bool prov__runner_is_alive(const prov__core *core, int64_t runner);

#endif
