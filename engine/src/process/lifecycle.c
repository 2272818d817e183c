#include "process/lifecycle.h"

#include "base/clock.h"
#include "base/guard.h"
#include "node/handle.h"
#include "node/hash.h"
#include "node/state.h"
#include "node/transaction.h"
#include "node/write.h"
#include "process/invalid_inputs.h"
#include "process/lookup.h"
#include "process/sealing.h"
#include "process/takeover.h"
#include "store/interruption.h"
#include "store/lock.h"
#include "store/path_claims.h"
#include "upkeep/gc.h"

/* ---- Guarding files and records ---- */

static int claim_paths(prov_process *process)
{
    bool won = true;
    int rc = prov__failure_raise(&process->failure);

    if (rc == PROV_OK && process->kind->claim)
        rc = prov__process_note(process, process->kind->claim(&won, process));
    process->waits_for_paths = rc == PROV_OK && !won;
    return rc;
}

static void release_paths(const prov_process *process)
{
    if (process->kind->claim)
        prov__paths_release(&process->store->core);
}

static void start_deferring_signals(prov_process *process)
{
    prov__core *core = &process->store->core;
    bool is_wanted = process->defers_signals || core->defers_signals;

    if (!is_wanted || process->is_deferring)
        return;
    prov__interruption_begin(core);
    process->is_deferring = true;
}

void prov__process_stop_guarding(prov_process *process)
{
    release_paths(process);
    if (!process->is_deferring)
        return;
    process->is_deferring = false;
    prov__interruption_end(&process->store->core);
}

/* ---- Ending ---- */

/* The last step of a hit, a run and a failure alike. `rc` is the result so far. */
static int deliver(prov_process *process, int rc)
{
    prov_store *store = process->store;

    /* After a run, the lock is held until the files are in order. A hit can let others on now. */
    process->phase = PROV__ENDED;
    if (process->hit)
        prov__process_unlock(process);
    if (process->kind->after_commit)
        rc = process->kind->after_commit(process, rc);
    prov__process_unlock(process);
    prov__process_stop_guarding(process);

    if (rc < 0) {
        if (!process->node->id)
            prov__ports_clear(&process->outputs);
        return rc;
    }

    /* A hit has not been looked at yet, and watching may have found more inputs of a run. */
    prov__process_warn_of_invalid_inputs(process);
    store->session->remote_hooks->start_sending(store, false);
    prov__gc_if_due(store);
    return PROV_OK;
}

/* With the guard, the supervisor of a command inherits our locks: see store/lock.h. */
static int execute(prov__ending *ending, prov_process *process)
{
    prov__guard *guard = PROV__GUARD(process->store);

    prov__guard_await(guard);
    int rc = process->kind->execute(ending, process);
    prov__guard_leave(guard);
    return rc;
}

static void unlist_begun(prov_process *process)
{
    prov_process **link = &process->store->session->begun;

    while (*link != process)
        link = &(*link)->begun_before;
    *link = process->begun_before;
}

int prov__process_finish(prov_process *process, int rc)
{
    prov__ending ending = {.state = PROV_STATE_FINISHED};

    if (process->kind->is_callers_work)
        unlist_begun(process);
    if (rc == PROV_OK)
        rc = execute(&ending, process);

    /* It was abandoned while its body ran. */
    if (process->phase == PROV__ENDED)
        return rc;
    prov__process_note(process, rc);

    if (!ending.duration)
        ending.duration = prov__elapsed() - process->started;
    process->node->duration = ending.duration;

    /* A setter that the body called may have failed, although the body did not. */
    if (process->failure.code == PROV_OK)
        prov__process_note(process, prov__process_seal(process, &ending));

    if (process->failure.code < 0)
        return deliver(process, prov__process_record_failure(process));
    return deliver(process, PROV_OK);
}

int prov__process_poll(prov_process *process)
{
    bool done = false;

    /* On Ctrl-C the work goes on, for a later runner to collect. */
    if (prov__interruption_check(&process->store->core) < 0)
        process->detached = true;

    int rc = prov__process_check_not_killed(process);
    if (rc == PROV_OK)
        rc = process->kind->poll(&done, process);
    if (rc == PROV_OK && !done)
        return PROV_OK;
    return prov__process_finish(process, rc);
}

/* ---- Starting ---- */

/* The node keeps its miss as "REASON: MESSAGE", for `prov why`. */
static int note_miss(prov_process *process)
{
    const prov__verdict *miss = &process->miss;

    if (!miss->reason)
        return PROV_OK;
    return prov__string_printf(&process->node->miss, "%s: %s", prov__reason_word(miss->reason),
                               miss->message);
}

static int write_running_node(prov_process *process)
{
    bool took_over;
    int rc;

    process->node->runner = process->store->core.runner;
    if ((rc = prov__process_store_or_take_over(&took_over, process)) < 0)
        return rc;
    if (took_over || !process->kind->on_node_stored)
        return PROV_OK;
    return process->kind->on_node_stored(process);
}

static int store_as_running(prov_process *process)
{
    prov_store *store = process->store;
    int rc;

    if ((rc = note_miss(process)) < 0)
        return rc;
    if ((rc = prov__runner_claim(&store->core)) < 0)
        return rc;
    if (process->kind->begin && (rc = process->kind->begin(process)) < 0)
        return rc;
    if ((rc = prov__node_set_state(process->node, PROV_STATE_RUNNING)) < 0)
        return rc;

    if ((rc = prov__txn_begin(store, PROV__WRITE)) < 0)
        return rc;
    rc = write_running_node(process);
    rc = prov__txn_end(store, rc);

    prov__node_release_contents(process->node);
    return rc;
}

/* Unless the process must wait, its node is stored afterwards: as a clone, or as running. */
static int serve_or_store(prov__next_step *next, prov_process *process, bool has_waited)
{
    bool may_look = false;
    int rc;

    *next = PROV__NEXT_RUN;
    if (process->node->kind == PROV_CALCULATION &&
        (rc = prov__process_may_look(&may_look, process)) < 0)
        return rc;
    if (may_look && (rc = prov__process_serve_or_lock(next, process, has_waited)) < 0)
        return rc;

    switch (*next) {
    case PROV__NEXT_RUN:
        if (process->cached_only)
            return prov__fail(PROV_EPENDING, "%s", process->miss.message);
        return store_as_running(process);
    case PROV__NEXT_WAIT:
        if (process->detached && process->kind->background_work && !process->waits_for_paths)
            return prov__fail(PROV_EPENDING, "another runner is waiting for an identical job");
        break;
    case PROV__NEXT_DELIVER:
        break;
    }
    return PROV_OK;
}

/* Makes us the runner of a node that an earlier runner stored. */
static int attend_resumed(prov_process *process)
{
    prov_store *store = process->store;
    int rc;

    if ((rc = prov__runner_claim(&store->core)) < 0)
        return rc;
    if ((rc = prov__txn_begin(store, PROV__WRITE)) < 0)
        return rc;
    rc = prov__node_attend(process->node);
    if ((rc = prov__txn_end(store, rc)) < 0)
        return rc;

    /* The lock only spares identical launches the work, so it is not waited for. */
    process->lock = process->node->hash;
    if (process->kind->background_work)
        (void)prov__calculation_try_lock(&process->locked, &store->core, &process->lock);
    return PROV_OK;
}

/* All that comes before the look-up. It stops early if the process must wait for its paths. */
static int get_ready(prov_process *process, bool has_waited)
{
    int rc;

    if ((rc = prov__interruption_check(&process->store->core)) < 0)
        return rc;
    if (process->resumed)
        return attend_resumed(process);

    if ((rc = claim_paths(process)) < 0)
        return rc;
    if (process->waits_for_paths)
        return PROV_OK;

    /* One that gave up waiting has forgotten its hash. */
    if (has_waited)
        return prov__node_hash(process->node);

    if ((rc = prov__process_prepare(process)) < 0)
        return rc;
    return prov__process_hash_afresh(process);
}

static int run(prov_process *process)
{
    prov__process_warn_of_invalid_inputs(process);
    process->phase = PROV__RUNNING;
    process->started = prov__elapsed();
    if (process->kind->is_callers_work) {
        prov__session *session = process->store->session;

        process->begun_before = session->begun;
        session->begun = process;
        return PROV_OK;
    }
    if (!process->kind->poll)
        return prov__process_finish(process, PROV_OK);

    /* Background work claims its paths again when it comes to write them. */
    release_paths(process);
    return prov__process_poll(process);
}

int prov__process_start(prov_process *process, void *context)
{
    bool has_waited = process->started != 0;

    if (process->phase > PROV__PREPARED)
        return prov__fail(PROV_ESTATE, "'%s' has been run already; make a new process",
                          process->node->process_type);
    process->context = context;

    int rc = get_ready(process, has_waited);
    if (rc < 0 || process->waits_for_paths) {
        release_paths(process);
        return rc;
    }
    process->started = prov__elapsed();

    /* Until here a signal finds nothing half done. */
    start_deferring_signals(process);
    if (process->resumed)
        return run(process);

    prov__next_step next;
    if ((rc = serve_or_store(&next, process, has_waited)) < 0)
        return deliver(process, prov__process_cause_of_failure(process, rc));
    if (next == PROV__NEXT_DELIVER)
        return deliver(process, PROV_OK);
    if (next == PROV__NEXT_RUN)
        return run(process);

    prov__process_stop_guarding(process);
    return PROV_OK;
}
