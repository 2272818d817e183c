/* Locks between the users of a store: single bytes of its `lock` file. The kernel frees them when
 * their holder dies, so none can go stale.
 *
 * A child of fork() would share them, so it loses its descriptors at once. Only a child that the
 * library itself forks, in the midst of a handle's work, keeps those of that handle.
 *
 * To rule out deadlock, wait for them in this order: a calculation's, the contents', SQLite's. */
#ifndef PROV__STORE_LOCK_H
#define PROV__STORE_LOCK_H

#include "store/folder.h"

/* Opens the lock file and checks that locks work. A store that cannot be written may have none,
 * and then every lock is granted at once. */
int prov__locks_open(prov__core *core);

/* Closes it, if it is open. */
void prov__locks_close(prov__core *core);

/* ---- Setup: held while the database is being made, or a backup is being written. ---- */

int prov__lock_setup(prov__core *core);
void prov__unlock_setup(prov__core *core);

/* ---- Contents ---- */

/* Keeps contents from being freed: hold it from before asking whether one exists until the rows
 * that name it are committed. Shared, and counted. */
int prov__contents_hold(prov__core *core);
void prov__contents_release(prov__core *core);

/* For freeing them: waits until nobody holds the lock, and keeps all others out until they are
 * admitted again. */
int prov__contents_exclude(prov__core *core, int64_t timeout);
void prov__contents_admit(prov__core *core);

/* ---- Calculations ---- */

/* Claims the right to run the calculation with this hash, unless another handle has it. */
int prov__calculation_try_lock(bool *won, prov__core *core, const prov__digest *hash);
void prov__calculation_unlock(prov__core *core, const prov__digest *hash);

/* ---- The sender: the one program that uploads to remotes. ---- */

/* Takes the lock unless another handle has it. With `wait`, it waits for as long as that takes. */
int prov__sender_lock(bool *won, prov__core *core, bool wait);
void prov__sender_unlock(prov__core *core);

/* Whether another handle has that lock. In doubt, true. */
bool prov__sender_is_busy(const prov__core *core);

/* ---- Runners ---- */

/* Sets core->runner to a number that others can test for as long as this handle is open. Fails on a
 * read-only store. */
int prov__runner_claim(prov__core *core);

/* Whether the handle with that number is still open. In doubt, true. */
bool prov__runner_is_alive(const prov__core *core, int64_t runner);

#endif
