/* Running a process: hash, look up, clone or run, seal. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "cluster/cluster.h"
#include "node/hash.h"
#include "process/process.h"
#include "process/takeover.h"
#include "share/share.h"
#include "store/interruption.h"
#include "store/lock.h"
#include "store/path_claims.h"
#include "upkeep/gc.h"
#include "value/value.h"

int prov__process_prepare(prov_process *process)
{
    const prov_process *caller = process->store->session->running;
    prov_node *node = process->node;
    int rc = prov__failure_raise(&process->failure);

    if (rc < 0 || process->phase == PROV__PREPARED)
        return rc;
    if ((rc = prov__process_check_open(process, NULL)) < 0 ||
        (caller && !process->has_caller &&
         (rc = prov_process_set_caller(process, caller, NULL)) < 0) ||
        (process->kind->prepare && (rc = process->kind->prepare(process)) < 0))
        return prov__process_note(process, rc);
    for (size_t i = 0; i < node->incoming.count && rc == PROV_OK; i++) {
        const prov__port *link = &node->incoming.items[i];

        rc = prov__ports_add(&process->inputs, link->type, link->label, link->node);
    }
    process->phase = PROV__PREPARED;
    return prov__process_note(process, rc);
}

/* Again at each launch, as an unstored input may have changed since a dry run. */
static int hash_afresh(prov_process *process)
{
    process->node->hashed = false;
    return prov__node_hash(process->node);
}

/* ---- Looking up ---- */

static int check_may_look(prov_process *process)
{
    const char *not_cached = prov__node_text(process->node, "not_cached");

    process->miss.reason = PROV__REASON_NONE;
    if (not_cached)
        return prov__reject(&process->miss, PROV__REASON_NOT_CACHED, "%s", not_cached);
    if (process->cache_disabled)
        return prov__reject(&process->miss, PROV__REASON_DISABLED,
                            "the cache was turned off for this launch");
    return prov__caching_check(&process->miss, process->store, process->node->process_type);
}

int prov__process_may_look(prov_process *process)
{
    int rc = check_may_look(process);

    return rc < 0 ? rc : !process->miss.reason;
}

static int find_source(prov__source *source, prov_process *process)
{
    return prov__source_find(source, &process->miss, process->node, process->kind->accept_source,
                             process);
}

int prov__process_look_up(prov__source *source, prov_process *process)
{
    int rc;

    if ((rc = hash_afresh(process)) < 0 || (rc = prov__process_may_look(process)) <= 0)
        return rc;
    return find_source(source, process);
}

static int link_history(prov_process *process)
{
    return process->kind->on_node_stored ? process->kind->on_node_stored(process) : PROV_OK;
}

static int clone_source(prov_process *process, prov__source *source)
{
    int rc = prov__txn_begin(process->store, PROV__WRITE);

    if (rc < 0)
        return rc;
    rc = prov__source_clone(&process->miss, process->node, source);
    if (rc == PROV_OK && !process->miss.reason) {
        process->outputs = source->outputs;
        source->outputs = (prov__ports){0};
        if ((rc = link_history(process)) == PROV_OK && process->kind->on_outputs_stored)
            rc = process->kind->on_outputs_stored(process);
    }
    rc = prov__txn_end(process->store, rc);
    process->hit = rc == PROV_OK && !process->miss.reason;
    return rc;
}

static int try_cache(prov_process *process)
{
    prov__core *core = &process->store->core;
    int rc = prov__contents_hold(core);
    bool found = true;

    if (rc < 0)
        return rc;
    /* A source that is withdrawn between being found and being cloned makes way for the next. */
    while (rc == PROV_OK && found && !process->hit) {
        prov__source source = {0};

        rc = find_source(&source, process);
        if ((found = rc == PROV_OK && source.node))
            rc = clone_source(process, &source);
        prov__source_clear(&source);
    }
    prov__contents_release(core);
    return rc;
}

static int serve_fetched(prov_process *process)
{
    int rc = try_cache(process);

    return rc < 0 ? rc : process->hit;
}

static void unlock(prov_process *process)
{
    if (process->locked)
        prov__calculation_unlock(&process->store->core, &process->node->hash);
    process->locked = false;
}

/* 1 after a hit or with the right to run, 0 if another runner has that. A batch holds the lock that
 * the other needs in order to finish, so inside one there is no waiting. */
static int serve_or_claim(prov_process *process, bool retry)
{
    prov__core *core = &process->store->core;
    int rc = retry ? PROV_OK : try_cache(process);

    if (rc < 0 || process->hit)
        return rc < 0 ? rc : 1;
    if (process->waits_for_paths)
        return 0;
    if ((rc = prov__calculation_try_lock(core, &process->node->hash)) <= 0)
        return rc < 0 ? rc : core->db.depth > 0;
    process->locked = true;
    if ((rc = try_cache(process)) < 0)
        return rc;
    if (!process->hit && !process->waits_for_paths &&
        (rc = prov__remotes_ask(process, serve_fetched)) < 0)
        return rc;
    if (!process->waits_for_paths)
        return 1;
    unlock(process);
    return 0;
}

/* ---- Guarding files and records ---- */

static void start_deferring_signals(prov_process *process)
{
    prov__core *core = &process->store->core;

    if (process->is_deferring || !(process->defers_signals || core->defers_signals))
        return;
    prov__interruption_begin(core);
    process->is_deferring = true;
}

static void release_paths(const prov_process *process)
{
    if (process->kind->claim)
        prov__paths_release(&process->store->core);
}

void prov__process_stop_guarding(prov_process *process)
{
    release_paths(process);
    if (!process->is_deferring)
        return;
    process->is_deferring = false;
    prov__interruption_end(&process->store->core);
}

static int claim_paths(prov_process *process)
{
    bool won = true;
    int rc = prov__failure_raise(&process->failure);

    if (rc == PROV_OK && process->kind->claim)
        rc = prov__process_note(process, process->kind->claim(&won, process));
    process->waits_for_paths = rc == PROV_OK && !won;
    return rc;
}

/* ---- Running ---- */

static int store_as_running(prov_process *process)
{
    prov_node *node = process->node;
    prov_store *store = process->store;
    int rc;

    if ((process->miss.reason &&
         (rc = prov__string_printf(&node->miss, "%s: %s", prov__reason_word(process->miss.reason),
                                   process->miss.message)) < 0) ||
        (rc = prov__runner_claim(&store->core)) < 0 ||
        (process->kind->begin && (rc = process->kind->begin(process)) < 0) ||
        (rc = prov__node_set_state(node, PROV_STATE_RUNNING)) < 0 ||
        (rc = prov__txn_begin(store, PROV__WRITE)) < 0)
        return rc;
    node->runner = store->core.runner;
    if ((rc = prov__store_or_take_over(process)) == 0)
        rc = link_history(process);
    rc = prov__txn_end(store, rc < 0 ? rc : PROV_OK);
    prov__node_release_contents(node);
    return rc;
}

/* The claim on the hash only spares identical launches the work, so it is not waited for. */
static int resume(prov_process *process)
{
    prov__core *core = &process->store->core;
    int rc;

    if ((rc = prov__runner_claim(core)) < 0 ||
        (rc = prov__txn_begin(process->store, PROV__WRITE)) < 0 ||
        (rc = prov__txn_end(process->store, prov__claim(process->node))) < 0)
        return rc;
    process->locked =
        process->submission && prov__calculation_try_lock(core, &process->node->hash) > 0;
    return PROV_OK;
}

static int write_outputs(prov_process *process)
{
    prov_node *node = process->node;
    int rc = PROV_OK;

    for (size_t i = 0; i < process->outputs.count && rc == PROV_OK; i++) {
        const prov__port *output = &process->outputs.items[i];

        /* Checked again: the body may have stored it since, or set it under two labels. */
        if ((rc = prov__link_check(node, output->type, output->label, output->node)) == PROV_OK &&
            (rc = prov__node_write(output->node)) == PROV_OK)
            rc = prov__link_insert(process->store, node->id, output->type, output->label,
                                   output->node->id);
    }
    return rc;
}

static int seal(prov_process *process, const prov__ending *ending)
{
    const prov_exit_code *code = prov__exit_code_find(process->exit_codes, ending->status);
    bool excepted = process->failure.code < 0;
    prov_node *node = process->node;
    int rc;

    if ((rc = prov__node_check_stored(node, "finish a process whose batch was rolled back")) < 0 ||
        (rc = prov__txn_begin(process->store,
                              process->kind->durable ? PROV__DURABLE : PROV__WRITE)) < 0)
        return rc;
    if (code && code->flags & PROV_EXIT_REUSABLE)
        rc = prov__node_put(node, "reusable", json_true());
    if (rc == PROV_OK && !excepted && (rc = write_outputs(process)) == PROV_OK &&
        process->kind->on_outputs_stored)
        rc = process->kind->on_outputs_stored(process);
    if (rc == PROV_OK &&
        (rc = prov__node_conclude(node, ending->state, ending->status,
                                  ending->message || !code ? ending->message : code->message)) == 0)
        rc = prov__node_update(node);
    if (rc == PROV_OK && process->submission)
        rc = prov__submission_forget(node);
    if (rc == PROV_OK)
        rc = prov__share(node);
    if ((rc = prov__txn_end(process->store, rc)) < 0) {
        node->sealed = false;
        node->rank = 0;
    }
    return rc;
}

static int end(prov_process *process, int rc)
{
    process->phase = PROV__ENDED;
    if (process->hit)
        unlock(process);
    if (process->kind->after_commit)
        rc = process->kind->after_commit(process, rc);
    unlock(process);
    prov__process_stop_guarding(process);
    if (rc < 0 && !process->node->id)
        prov__ports_clear(&process->outputs);
    if (rc == PROV_OK) {
        prov__push_in_background(process->store, false);
        prov__gc_if_due(process->store);
    }
    return rc;
}

/* Being killed explains whatever else went wrong. */
static int blame(prov_process *process, int rc)
{
    prov__failure first = {0};

    if (prov__failure_keep(&first, rc) >= 0 || process->node->sealed ||
        prov__check_not_killed(process) != PROV_ECANCELLED)
        return rc < 0 ? prov__failure_raise(&first) : rc;
    return PROV_ECANCELLED;
}

static int record_failure(prov_process *process)
{
    const prov__failure *failure = &process->failure;
    bool pending = failure->code == PROV_EPENDING;

    prov__ports_clear(&process->outputs);
    if (!process->recoverable && !(pending && process->node->kind == PROV_WORKFLOW))
        (void)seal(process, &(prov__ending){failure->code == PROV_ECANCELLED ? PROV_STATE_KILLED
                                                                             : PROV_STATE_EXCEPTED,
                                            0, failure->message});
    else if (prov__let_go(process) == PROV_OK && !pending)
        return prov__fail(failure->code,
                          "%s; the job of node %" PRId64
                          " is not lost: 'prov wait' carries on with it",
                          failure->message, process->node->id);
    return blame(process, prov__failure_raise(failure));
}

static int finish(prov_process *process, int rc)
{
    prov__ending ending = {.state = PROV_STATE_FINISHED};

    prov__process_note(process, rc < 0 ? rc : process->kind->execute(&ending, process));
    process->node->duration = process->submission && process->submission->took
                                  ? process->submission->took
                                  : prov__elapsed() - process->started;
    if (process->failure.code == PROV_OK)
        prov__process_note(process, seal(process, &ending));
    return end(process, process->failure.code < 0 ? record_failure(process) : PROV_OK);
}

/* 1 if it is served or ours to run; 0 if an identical calculation is running elsewhere. */
static int serve_or_store(prov_process *process, bool retry)
{
    int rc = PROV_OK;

    if (process->node->kind == PROV_CALCULATION && (rc = check_may_look(process)) == PROV_OK &&
        !process->miss.reason && (rc = serve_or_claim(process, retry)) == 0)
        return process->detached && process->submission && !process->waits_for_paths
                   ? prov__fail(PROV_EPENDING, "another runner is waiting for an identical job")
                   : 0;
    if (rc >= 0 && !process->hit && process->cached_only)
        return prov__fail(PROV_EPENDING, "%s", process->miss.message);
    return rc < 0 || (!process->hit && (rc = store_as_running(process)) < 0) ? rc : 1;
}

static int get_ready(prov_process *process, bool retry)
{
    int rc = prov__interruption_check(&process->store->core);

    if (rc < 0)
        return rc;
    if (process->resumed)
        return resume(process);
    if ((rc = claim_paths(process)) < 0)
        return rc;
    if (retry || process->waits_for_paths)
        return PROV_OK;
    if ((rc = prov__process_prepare(process)) < 0)
        return rc;
    return hash_afresh(process);
}

int prov__process_start(prov_process *process, void *context)
{
    bool retry = process->started != 0;
    int rc;

    if (process->phase > PROV__PREPARED)
        return prov__fail(PROV_ESTATE, "'%s' has been run already; make a new process",
                          process->node->process_type);
    process->context = context;
    if ((rc = get_ready(process, retry)) < 0 || process->waits_for_paths) {
        release_paths(process);
        return rc;
    }
    process->started = prov__elapsed();

    /* Until here a signal finds nothing half done. */
    start_deferring_signals(process);
    if (!process->resumed && (rc = serve_or_store(process, retry)) == 0) {
        prov__process_stop_guarding(process);
        return PROV_OK;
    }
    if (rc < 0 || process->hit)
        return end(process, rc < 0 ? blame(process, rc) : PROV_OK);
    process->phase = PROV__RUNNING;
    process->started = prov__elapsed();
    if (!process->kind->poll)
        return finish(process, PROV_OK);

    /* Work that goes on elsewhere claims its paths again when it comes to write them. */
    release_paths(process);
    return prov__process_poll(process);
}

int prov__process_poll(prov_process *process)
{
    /* On Ctrl-C the job goes on, for a later runner to collect. */
    if (prov__interruption_check(&process->store->core) < 0)
        process->detached = true;

    int rc = prov__check_not_killed(process);
    if (rc == PROV_OK && (rc = process->kind->poll(process)) == 0)
        return PROV_OK;
    return finish(process, rc);
}
