#include "process/waiting.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/guard.h"
#include "base/host_state.h"
#include "identity/memo.h"
#include "node/handle.h"
#include "node/hash.h"
#include "process/abandon.h"
#include "process/lifecycle.h"
#include "process/process.h"

/* This file is built with -fexceptions, so that its cleanup runs as a C++ exception passes. That takes
 * these two from the unwinder. Being weak, they come from a program that has one, and no other
 * program pays for loading it. */
__asm__(".weak __gcc_personality_v0\n.weak _Unwind_Resume");

#define NOTICE_AFTER (PROV__SECOND / 5)

/* Each pause is this fraction of the wait so far, within the limits. */
#define PAUSE_DIVISOR 20
#define PAUSE_MIN     (PROV__SECOND / 1000)
#define PAUSE_MAX     (2 * PROV__SECOND)

/* A pause is taken in parts of this length, between which it can be interrupted. */
#define PAUSE_PART (PROV__SECOND / 20)

/* The processes of one prov_process_run_all() that have had a first step, and have not ended. */
typedef struct process_pool {
    prov_process **active;
    size_t count;
    size_t limit; /* how many may have started at once */
    void *context;
    prov__failure failure; /* the first that is not PROV_EPENDING */
    prov__failure pending; /* the first PROV_EPENDING */
    bool announced_wait;

    prov_store *store;
    prov__host_state host;
    prov_process *advancing; /* NULL between steps */
    prov_process *only_one;  /* the room for `active` if one is all that there is */
} process_pool;

/* Whether another process may start. One that waits for an identical process in this pool has not
 * started, and so does not count. */
static bool has_room(const process_pool *pool)
{
    size_t started = 0;

    for (size_t i = 0; i < pool->count; i++)
        if (pool->active[i]->started)
            started++;
    return started < pool->limit;
}

static bool are_twins(const prov_process *process, const prov_process *other)
{
    return other != process && other->locked &&
           prov__digest_equal(&other->node->hash, &process->node->hash);
}

/* It can be run again, and its inputs may have changed by then. Returns `rc`. */
static int give_up(prov_process *process, int rc)
{
    process->waiting_since = 0;
    process->gave_up_waiting = rc == PROV_EBUSY;
    process->node->hashed = false;
    return rc;
}

static int fail_twin_is_begun(const prov_process *process)
{
    return prov__fail(PROV_EBUSY,
                      "'%s' gave up waiting for an identical calculation that was begun on the "
                      "same store handle; finish that first",
                      process->node->process_type);
}

/* Whether an identical process, a twin, is running in this pool. The lock on the hash cannot tell,
 * as it keeps out only other store handles, and the twin may be on ours. */
static int find_running_twin(bool *found, const process_pool *pool, prov_process *process)
{
    /* Only the caller can finish a call that it has begun, so a wait for that is no use. Without a
     * limit on waiting the process runs too, and with one it gives up at once. */
    const prov_process *begun = process->has_wait_limit ? pool->store->session->begun : NULL;
    int rc;

    *found = false;
    if ((pool->count == 0 && !begun) || process->phase > PROV__PREPARED)
        return PROV_OK;

    /* Hashing reads the inputs, which must wait until the output paths have been claimed. */
    if (process->waits_for_paths && process->phase == PROV__PREPARING)
        return PROV_OK;

    if ((rc = prov__process_prepare(process)) < 0)
        return rc;
    if ((rc = prov__node_hash(process->node)) < 0)
        return rc;

    for (size_t i = 0; i < pool->count && !*found; i++)
        *found = are_twins(process, pool->active[i]);
    for (; begun; begun = begun->begun_before)
        if (are_twins(process, begun))
            return give_up(process, fail_twin_is_begun(process));
    return PROV_OK;
}

static int start_unless_twin_runs(const process_pool *pool, prov_process *process)
{
    bool has_twin;
    int rc;

    if ((rc = find_running_twin(&has_twin, pool, process)) < 0)
        return rc;
    if (has_twin)
        return PROV_OK;
    return prov__process_start(process, pool->context);
}

static int check_may_wait(prov_process *process)
{
    const char *name = process->node->process_type;
    const char *other = process->waits_for_paths ? "another run that writes its outputs"
                                                 : "an identical calculation that is running";
    int rc = PROV_OK;

    if (!process->waiting_since)
        process->waiting_since = prov__elapsed();

    int64_t waited = prov__elapsed() - process->waiting_since;
    if (atomic_exchange(&process->is_interrupted, false))
        rc = prov__fail(PROV_ECANCELLED, "'%s' was interrupted as it waited for %s", name, other);
    else if (process->has_wait_limit && waited >= process->wait_limit)
        rc = prov__fail(PROV_EBUSY, "'%s' gave up waiting for %s; try again later", name, other);

    return rc < 0 ? give_up(process, rc) : PROV_OK;
}

static int take_step(const process_pool *pool, prov_process *process)
{
    int rc;

    if (process->phase == PROV__RUNNING && process->kind->poll)
        return prov__process_poll(process);
    if (!process->started && !has_room(pool))
        return PROV_OK;

    if ((rc = start_unless_twin_runs(pool, process)) < 0)
        return rc;
    if (process->phase <= PROV__PREPARED)
        return check_may_wait(process);
    return PROV_OK;
}

/* Takes one step, and returns whether the process needs more. A failure is kept in the pool. */
static bool advance(process_pool *pool, prov_process *process)
{
    process->host = &pool->host;
    process->gave_up_waiting = false;
    if (process->phase <= PROV__PREPARED)
        process->rounding = pool->host.rounding;
    pool->advancing = process;
    int rc = take_step(pool, process);
    pool->advancing = NULL;

    prov__failure_keep(rc == PROV_EPENDING ? &pool->pending : &pool->failure, rc);
    return rc == PROV_OK && process->phase != PROV__ENDED && !prov__process_awaits_caller(process);
}

static void advance_active(process_pool *pool)
{
    size_t i = 0;

    while (i < pool->count) {
        if (advance(pool, pool->active[i])) {
            i++;
        } else {
            pool->count--;
            pool->active[i] = pool->active[pool->count];
        }
    }
}

/* ---- Pausing ---- */

static bool waits_for_other_runner(const prov_process *process)
{
    return process->phase == PROV__PREPARED && process->started && !process->waits_for_paths;
}

static void announce_wait_once(process_pool *pool)
{
    for (size_t i = 0; i < pool->count && !pool->announced_wait; i++) {
        if (!waits_for_other_runner(pool->active[i]))
            continue;
        prov__notice(&pool->active[i]->store->core,
                     "waiting for an identical calculation that is running");
        pool->announced_wait = true;
    }
}

static bool is_interrupted(const process_pool *pool)
{
    for (size_t i = 0; i < pool->count; i++)
        if (pool->active[i]->is_interrupted && pool->active[i]->waiting_since &&
            pool->active[i]->phase <= PROV__PREPARED)
            return true;
    return false;
}

/* A signal that the program handles ends the sleep too, as it may be one that asks us to stop. */
static void sleep_unless_interrupted(const process_pool *pool, int64_t pause)
{
    for (int64_t left = pause; left > 0 && !is_interrupted(pool); left -= PAUSE_PART) {
        int64_t part = left < PAUSE_PART ? left : PAUSE_PART;
        int64_t since = prov__elapsed();

        prov__sleep(part);
        if (prov__elapsed() - since < part)
            return;
    }
}

static void pause_after(process_pool *pool, int64_t waited)
{
    int64_t pause = waited / PAUSE_DIVISOR;

    if (waited > NOTICE_AFTER)
        announce_wait_once(pool);

    if (pause < PAUSE_MIN)
        pause = PAUSE_MIN;
    if (pause > PAUSE_MAX)
        pause = PAUSE_MAX;
    sleep_unless_interrupted(pool, pause);
}

/* ---- Running ---- */

static int run_to_end(process_pool *pool, prov_process *const *processes, size_t count)
{
    int64_t waiting_since = 0; /* since the latest process ended */
    size_t next = 0;

    for (;;) {
        for (; next < count && has_room(pool); next++)
            if (advance(pool, processes[next]))
                pool->active[pool->count++] = processes[next];
        if (pool->count == 0)
            break;

        if (!waiting_since)
            waiting_since = prov__elapsed();
        pause_after(pool, prov__elapsed() - waiting_since);

        size_t count_before = pool->count;
        advance_active(pool);
        if (pool->count < count_before)
            waiting_since = 0;
    }
    return prov__failure_raise(pool->failure.code ? &pool->failure : &pool->pending);
}

/* Jobs cannot change each other's programs, so each program is identified only once. */
static bool wants_memo(prov_process *const *processes, size_t count)
{
    if (count < 2 || processes[0]->store->session->memo)
        return false;

    for (size_t i = 0; i < count; i++)
        if (!processes[i]->kind->poll)
            return false;
    return true;
}

static int run_with_memo(process_pool *pool, prov_process *const *processes, size_t count)
{
    prov__session *session = processes[0]->store->session;
    prov__memo memo = PROV__MEMO_INIT;

    session->memo = &memo;
    int rc = run_to_end(pool, processes, count);
    session->memo = NULL;

    prov__memo_clear(&memo);
    return rc;
}

/* This also runs as an exception passes, and a process may then be in the middle of its body. */
static void close_pool(process_pool *pool)
{
    if (pool->advancing)
        prov__process_abandon(pool->advancing);
    if (pool->active != &pool->only_one)
        free(pool->active);
    prov__host_restore(&pool->host);
    prov__guard_leave(PROV__GUARD(pool->store));
}

int prov__processes_run(prov_process *const *processes, size_t count, size_t limit, void *context)
{
    prov_store *store = processes[0]->store;
    int rc;

    if ((rc = prov__guard_enter(PROV__GUARD(store))) < 0)
        return rc;
    prov__abandon_left_bodies(store);

    __attribute__((cleanup(close_pool))) process_pool pool = {
        .limit = limit ? limit : count,
        .context = context,
        .store = store,
        .host = prov__host_set_aside(),
    };

    /* With nothing allocated, nothing is lost if a body leaves by longjmp(). */
    pool.active = count == 1 ? &pool.only_one : calloc(count, sizeof(prov_process *));
    if (!pool.active)
        return prov__fail_memory();

    if (wants_memo(processes, count))
        return run_with_memo(&pool, processes, count);
    return run_to_end(&pool, processes, count);
}

int prov_process_run_all(prov_process *const *processes, size_t count, size_t limit, void *context)
{
    if (count == 0)
        return PROV_OK;
    if (!processes)
        return prov__fail_null();

    for (size_t i = 0; i < count; i++) {
        if (!processes[i])
            return prov__fail_no_process();
        if (processes[i]->kind->is_callers_work)
            return prov__fail(PROV_ETYPE, "'%s' has no body to run; use prov_process_begin()",
                              processes[i]->node->process_type);
    }
    return prov__processes_run(processes, count, limit, context);
}

int prov_process_run(prov_process *process, void *context)
{
    return prov_process_run_all(&process, 1, 1, context);
}
