#include "process/lookup.h"

#include "node/attributes.h"
#include "node/transaction.h"
#include "process/caching.h"
#include "store/lock.h"

int prov__process_may_look(bool *out, prov_process *process)
{
    const char *not_cached = prov__node_text(process->node, "not_cached");
    prov__verdict *miss = &process->miss;
    int rc = PROV_OK;

    if (not_cached)
        prov__reject(miss, PROV__REASON_NOT_CACHED, "%s", not_cached);
    else if (process->cache_disabled)
        prov__reject(miss, PROV__REASON_DISABLED, "the cache was turned off for this launch");
    else
        rc = prov__caching_check(miss, process->store, process->node->process_type);

    *out = rc == PROV_OK && !miss->reason;
    return rc;
}

static int find_source(prov__source *source, prov_process *process)
{
    return prov__source_find(source, &process->miss, process->node, process->kind->accept_source,
                             process);
}

int prov__process_look_up(prov__source *source, prov_process *process)
{
    bool may_look;
    int rc;

    if ((rc = prov__process_hash_afresh(process)) < 0)
        return rc;
    if ((rc = prov__process_may_look(&may_look, process)) < 0)
        return rc;
    if (!may_look)
        return PROV_OK;
    return find_source(source, process);
}

/* ---- Serving ---- */

static int write_clone(prov_process *process, prov__source *source)
{
    const prov__process_kind *kind = process->kind;
    int rc;

    if ((rc = prov__source_clone(&process->miss, process->node, source)) < 0)
        return rc;
    if (process->miss.reason)
        return PROV_OK;

    process->outputs = source->outputs;
    source->outputs = (prov__ports){0};

    if (kind->on_node_stored && (rc = kind->on_node_stored(process)) < 0)
        return rc;
    if (kind->on_outputs_stored)
        return kind->on_outputs_stored(process);
    return PROV_OK;
}

static int clone_source(prov_process *process, prov__source *source)
{
    int rc;

    if ((rc = prov__txn_begin(process->store, PROV__WRITE)) < 0)
        return rc;
    rc = write_clone(process, source);
    rc = prov__txn_end(process->store, rc);

    process->hit = rc == PROV_OK && !process->miss.reason;
    return rc;
}

/* Makes the process a hit if the store has a source for it. */
static int try_cache(prov_process *process)
{
    prov__core *core = &process->store->core;
    bool found = true;
    int rc;

    if ((rc = prov__contents_hold(core)) < 0)
        return rc;

    /* A source that is withdrawn between being found and being cloned makes way for the next. */
    while (rc == PROV_OK && found && !process->hit) {
        prov__source source = {0};

        rc = find_source(&source, process);
        found = rc == PROV_OK && source.node;
        if (found)
            rc = clone_source(process, &source);
        prov__source_clear(&source);
    }
    prov__contents_release(core);
    return rc;
}

static prov__next_step next_step_of(const prov_process *process)
{
    if (process->hit)
        return PROV__NEXT_DELIVER;
    return process->waits_for_paths ? PROV__NEXT_WAIT : PROV__NEXT_RUN;
}

static int serve_under_lock(prov_process *process)
{
    int rc;

    /* Another runner may have finished between our look and our lock. */
    if ((rc = try_cache(process)) < 0)
        return rc;
    if (next_step_of(process) != PROV__NEXT_RUN)
        return PROV_OK;
    return process->store->session->remote_hooks->ask(process, try_cache);
}

int prov__process_serve_or_lock(prov__next_step *out, prov_process *process, bool has_waited)
{
    prov__core *core = &process->store->core;
    int rc;

    /* One that has waited looks again only once it has the lock. */
    if (!has_waited && (rc = try_cache(process)) < 0)
        return rc;
    *out = next_step_of(process);
    if (*out != PROV__NEXT_RUN)
        return PROV_OK;

    process->lock = process->node->hash;
    if (process->kind->refine_lock &&
        (rc = process->kind->refine_lock(&process->lock, process)) < 0)
        return rc;

    bool won;
    if ((rc = prov__calculation_try_lock(&won, core, &process->lock)) < 0)
        return rc;
    if (!won) {
        /* Inside a batch we hold the write lock that the other runner needs, so we cannot wait. */
        bool in_batch = core->db.depth > 0;

        *out = in_batch ? PROV__NEXT_RUN : PROV__NEXT_WAIT;
        return PROV_OK;
    }
    process->locked = true;

    if ((rc = serve_under_lock(process)) < 0)
        return rc;
    *out = next_step_of(process);
    if (*out == PROV__NEXT_WAIT)
        prov__process_unlock(process);
    return PROV_OK;
}
