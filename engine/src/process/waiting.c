/* Waiting for processes: for their work, and for identical ones that run elsewhere. */
#include <stdlib.h>

#include "base/clock.h"
#include "identity/memo.h"
#include "node/hash.h"
#include "process/process.h"

#define NOTICE_AFTER (PROV__SECOND / 5)

typedef struct batch {
    prov_process **active;
    size_t count, limit;
    prov__failure failure, pending;
    void *context;
    bool told;
} batch;

/* A handle's own locks do not exclude it, so it must not start what it has under way. */
static bool has_running_twin(const batch *b, const prov_process *process)
{
    for (size_t i = 0; i < b->count; i++)
        if (b->active[i] != process && b->active[i]->locked &&
            prov__digest_equal(&b->active[i]->node->hash, &process->node->hash))
            return true;
    return false;
}

/* One that only waits for its twin takes up no place. */
static size_t under_way(const batch *b)
{
    size_t count = 0;

    for (size_t i = 0; i < b->count; i++)
        count += b->active[i]->started != 0;
    return count;
}

/* Takes one step, and returns whether the process is still under way. */
static bool advance(batch *b, prov_process *process)
{
    int rc = PROV_OK;

    if (process->phase == PROV__RUNNING && process->kind->poll)
        rc = prov__process_poll(process);
    else if (!process->started && under_way(b) >= b->limit)
        return true;
    else if (b->count == 0 || process->phase > PROV__PREPARED ||
             (process->waits_for_paths && process->phase == PROV__PREPARING) ||
             ((rc = prov__process_prepare(process)) == PROV_OK &&
              (rc = prov__node_hash(process->node)) == PROV_OK && !has_running_twin(b, process)))
        rc = prov__process_start(process, b->context);
    if (rc == PROV_EPENDING)
        return prov__failure_keep(&b->pending, rc) == PROV_OK;
    return prov__failure_keep(&b->failure, rc) == PROV_OK && process->phase != PROV__ENDED;
}

/* Longer as the wait goes on: a twentieth of it, between a millisecond and two seconds. */
static void pause_for(batch *b, int64_t waited)
{
    int64_t pause = waited / 20;

    for (size_t i = 0; i < b->count && !b->told && waited > NOTICE_AFTER; i++)
        if ((b->told = b->active[i]->phase == PROV__PREPARED && b->active[i]->started &&
                       !b->active[i]->waits_for_paths))
            prov__notice(&b->active[i]->store->core,
                         "waiting for an identical calculation that is running");
    prov__sleep(pause < 1000 ? 1000 : pause > 2 * PROV__SECOND ? 2 * PROV__SECOND : pause);
}

static int run(batch *b, prov_process *const *processes, size_t count)
{
    int64_t quiet_since = 0;

    for (size_t next = 0; next < count || b->count > 0;) {
        size_t before;

        for (; next < count && under_way(b) < b->limit; next++)
            if (advance(b, processes[next]))
                b->active[b->count++] = processes[next];
        if ((before = b->count) == 0)
            break;
        quiet_since = quiet_since ? quiet_since : prov__elapsed();
        pause_for(b, prov__elapsed() - quiet_since);
        for (size_t i = 0; i < b->count;) {
            if (advance(b, b->active[i]))
                i++;
            else
                b->active[i] = b->active[--b->count];
        }
        quiet_since = b->count < before ? 0 : quiet_since;
    }
    return prov__failure_raise(b->failure.code ? &b->failure : &b->pending);
}

int prov_process_run_all(prov_process *const *processes, size_t count, size_t limit, void *context)
{
    batch b = {.context = context};
    prov__memo memo = PROV__MEMO_INIT;
    prov__session *sharing = NULL;
    int rc;

    if (!processes && count)
        return prov__fail_null();
    for (size_t i = 0; i < count; i++)
        if (!processes[i])
            return prov__process_check_open(NULL, NULL);
    b.limit = limit ? limit : count;
    if (!(b.active = calloc(count + 1, sizeof(prov_process *))))
        return prov__fail_memory();
    /* Jobs are independent of each other, so one look at their programs serves them all. */
    for (size_t i = 0; i < count && processes[i]->kind->poll; i++)
        if (i > 0 && i == count - 1 && !processes[0]->store->session->memo)
            (sharing = processes[0]->store->session)->memo = &memo;
    rc = run(&b, processes, count);
    if (sharing)
        sharing->memo = NULL;
    prov__memo_clear(&memo);
    free(b.active);
    return rc;
}

int prov_process_run(prov_process *process, void *context)
{
    return prov_process_run_all(&process, 1, 1, context);
}
