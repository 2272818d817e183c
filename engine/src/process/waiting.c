/* Running processes to their end: waiting for their background work, and for identical ones that
 * run elsewhere. */
#include <stdlib.h>

#include "base/clock.h"
#include "identity/memo.h"
#include "node/hash.h"
#include "process/lifecycle.h"
#include "process/process.h"

#define NOTICE_AFTER (PROV__SECOND / 5)

/* Each pause is this fraction of the wait so far, within the limits. */
#define PAUSE_DIVISOR 20
#define PAUSE_MIN     (PROV__SECOND / 1000)
#define PAUSE_MAX     (2 * PROV__SECOND)

/* The processes of one prov_process_run_all() that have had a first step, and have not ended. */
typedef struct process_pool {
    prov_process **active;
    size_t count;
    size_t limit; /* how many may have started at once */
    void *context;
    prov__failure failure; /* the first that is not PROV_EPENDING */
    prov__failure pending; /* the first PROV_EPENDING */
    bool announced_wait;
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

/* Whether an identical process, a twin, is running in this pool. The lock on the hash cannot tell,
 * as it keeps out only other store handles, and the twin may be on ours. */
static int find_running_twin(bool *found, const process_pool *pool, prov_process *process)
{
    int rc;

    *found = false;
    if (pool->count == 0 || process->phase > PROV__PREPARED)
        return PROV_OK;

    /* Hashing reads the inputs, which must wait until the output paths have been claimed. */
    if (process->waits_for_paths && process->phase == PROV__PREPARING)
        return PROV_OK;

    if ((rc = prov__process_prepare(process)) < 0)
        return rc;
    if ((rc = prov__node_hash(process->node)) < 0)
        return rc;

    for (size_t i = 0; i < pool->count && !*found; i++) {
        const prov_process *other = pool->active[i];

        *found = other != process && other->locked &&
                 prov__digest_equal(&other->node->hash, &process->node->hash);
    }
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

/* Takes one step, and returns whether the process needs more. A failure is kept in the pool. */
static bool advance(process_pool *pool, prov_process *process)
{
    int rc;

    if (process->phase == PROV__RUNNING && process->kind->poll)
        rc = prov__process_poll(process);
    else if (process->started || has_room(pool))
        rc = start_unless_twin_runs(pool, process);
    else
        return true;

    prov__failure_keep(rc == PROV_EPENDING ? &pool->pending : &pool->failure, rc);
    return rc == PROV_OK && process->phase != PROV__ENDED;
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

static void pause_after(process_pool *pool, int64_t waited)
{
    int64_t pause = waited / PAUSE_DIVISOR;

    if (waited > NOTICE_AFTER)
        announce_wait_once(pool);

    if (pause < PAUSE_MIN)
        pause = PAUSE_MIN;
    if (pause > PAUSE_MAX)
        pause = PAUSE_MAX;
    prov__sleep(pause);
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

int prov_process_run_all(prov_process *const *processes, size_t count, size_t limit, void *context)
{
    process_pool pool = {.limit = limit ? limit : count, .context = context};
    int rc;

    if (!processes && count)
        return prov__fail_null();
    for (size_t i = 0; i < count; i++)
        if (!processes[i])
            return prov__fail_no_process();

    pool.active = calloc(count + 1, sizeof(prov_process *));
    if (!pool.active)
        return prov__fail_memory();

    if (wants_memo(processes, count))
        rc = run_with_memo(&pool, processes, count);
    else
        rc = run_to_end(&pool, processes, count);
    free(pool.active);
    return rc;
}

int prov_process_run(prov_process *process, void *context)
{
    return prov_process_run_all(&process, 1, 1, context);
}
