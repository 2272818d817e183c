#include "process/process.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/guard.h"
#include "node/attributes.h"
#include "node/create.h"
#include "node/hash.h"
#include "node/setter.h"
#include "store/lock.h"

int prov__process_allocate(prov_process **out, prov_store *store, const prov__process_kind *kind,
                           void *state)
{
    prov_process *process = calloc(1, sizeof *process);

    *out = process;
    if (!process) {
        kind->release(state);
        return prov__fail_memory();
    }
    process->store = store;
    process->kind = kind;
    process->state = state;
    return PROV_OK;
}

int prov__process_new(prov_process **out, prov_store *store, const prov__process_kind *kind,
                      void *state, prov_kind node_kind, const char *type, const char *process_type)
{
    prov_process *process;
    int rc;

    *out = NULL;
    if (!state)
        return prov__fail_memory();
    if ((rc = prov__process_allocate(&process, store, kind, state)) < 0)
        return rc;

    if ((rc = prov__node_new(&process->node, store, node_kind, type, process_type)) < 0) {
        prov__process_destroy(process);
        return rc;
    }
    *out = process;
    return PROV_OK;
}

void prov__process_unlock(prov_process *process)
{
    if (process->locked)
        prov__calculation_unlock(&process->store->core, &process->lock);
    process->locked = false;
}

void prov__process_destroy(prov_process *process)
{
    process->kind->release(process->state);
    prov__process_unlock(process);
    prov__ports_clear(&process->inputs);
    prov__ports_clear(&process->outputs);
    prov_node_free(process->node);
    free(process->whole_message);
    free(process->exit_message);
    free(process);
}

bool prov__process_awaits_caller(const prov_process *process)
{
    return process->kind->is_callers_work && process->phase == PROV__RUNNING;
}

/* ---- Failures ---- */

int prov__process_note(prov_process *process, int rc)
{
    if (process)
        prov__failure_keep(&process->failure, rc);
    return rc;
}

int prov_process_fail(prov_process *process, int code)
{
    return prov__process_note(process, code);
}

int prov__fail_no_process(void)
{
    return prov__fail_missing("process");
}

/* ---- Settings ---- */

int prov__process_check_open(prov_process *process, const prov__process_kind *kind)
{
    if (!process)
        return prov__fail_no_process();

    const prov_node *node = process->node;
    int rc = PROV_OK;

    if (kind && process->kind != kind)
        rc = prov__fail(PROV_ETYPE, "'%s' is a %s, and this applies only to a plugin's job",
                        node->process_type, node->type);
    else if (process->phase != PROV__PREPARING || node->id)
        rc = prov__fail(PROV_ESTATE, "'%s' has been launched already; make a new process",
                        node->process_type);
    return prov__process_note(process, rc);
}

int prov_process_disable_cache(prov_process *process)
{
    int rc;

    if ((rc = prov__process_check_open(process, NULL)) < 0)
        return rc;
    process->cache_disabled = true;
    return PROV_OK;
}

int prov_process_set_wait_limit(prov_process *process, int64_t milliseconds)
{
    const int64_t millisecond = PROV__SECOND / 1000;

    if (!process)
        return prov__fail_no_process();

    process->has_wait_limit = milliseconds >= 0 && milliseconds < INT64_MAX / millisecond;
    process->wait_limit = process->has_wait_limit ? milliseconds * millisecond : 0;
    return PROV_OK;
}

bool prov_process_gave_up_waiting(const prov_process *process)
{
    return process && process->gave_up_waiting;
}

void prov_process_stop_waiting(prov_process *process)
{
    if (process)
        process->is_interrupted = true;
}

static int set_not_cached(prov_process *process, const char *reason)
{
    int rc;

    if (!process)
        return prov__fail_no_process();
    if (!reason)
        return prov__fail(PROV_EINVAL, "say why '%s' is not to be cached",
                          process->node->process_type);
    if (process->phase != PROV__RUNNING && (rc = prov__process_check_open(process, NULL)) < 0)
        return rc;
    return prov__node_put(process->node, "not_cached", prov_json_from_bytes(reason));
}

int prov_process_set_not_cached(prov_process *process, const char *reason)
{
    return prov__process_note(process, set_not_cached(process, reason));
}

/* A link joins nodes of one handle, and the caller may be running on another. */
static int node_of_caller(prov_node **out, prov_store *store, const prov_process *caller)
{
    if (caller->store != store)
        return prov_node_load(out, store, caller->node->uuid_text);

    *out = prov_node_retain(caller->node);
    return PROV_OK;
}

static int link_caller(prov_process *process, const prov_process *caller, const char *label)
{
    bool is_workflow = process->node->kind == PROV_WORKFLOW;
    prov_link_type type = is_workflow ? PROV_LINK_CALL_WORK : PROV_LINK_CALL_CALC;
    prov_node *caller_node = NULL;

    if (caller->node->kind != PROV_WORKFLOW)
        return prov__fail(PROV_ELINK,
                          "'%s' is a calculation, which cannot call '%s'; make it a workflow",
                          caller->node->process_type, process->node->process_type);

    int rc = node_of_caller(&caller_node, process->store, caller);
    if (rc == PROV_OK)
        rc = prov_node_link(caller_node, type, label ? label : "CALL", process->node);
    prov_node_free(caller_node);

    process->has_caller = rc == PROV_OK;
    if (caller->cache_disabled)
        process->cache_disabled = true;
    if (caller->detached)
        process->detached = true;
    return rc;
}

int prov_process_set_caller(prov_process *process, const prov_process *workflow, const char *label)
{
    int rc;

    if ((rc = prov__process_check_open(process, NULL)) < 0)
        return rc;
    if (!workflow)
        return prov__process_note(process, prov__fail_null());
    return prov__process_note(process, link_caller(process, workflow, label));
}

/* ---- Closing it to settings ---- */

/* A workflow may leave a launch to a thread that it waits for. With any other body of another thread
 * running, two threads are at work in the handle. */
static int check_one_thread(const prov_process *running)
{
    uintptr_t ours = prov__thread_mark();

    if (!running || !running->body.is_running || running->body.thread == ours)
        return PROV_OK;

    for (const prov_process *outer = running; outer; outer = outer->body.outer)
        if (outer->node->kind != PROV_WORKFLOW || outer->body.thread == ours)
            return prov__fail_other_thread();
    return PROV_OK;
}

/* A setter may have failed on an input since it was linked. */
static int check_complete(const prov_node *node)
{
    int rc = prov__node_check_complete(node);

    for (size_t i = 0; i < node->incoming.count && rc == PROV_OK; i++)
        rc = prov__node_check_complete(node->incoming.items[i].node);
    return rc;
}

static int complete_node(prov_process *process)
{
    const prov_process *running = process->store->session->running;
    int rc;

    if ((rc = prov__process_check_open(process, NULL)) < 0)
        return rc;

    if ((rc = check_one_thread(running)) < 0)
        return rc;
    if ((rc = check_complete(process->node)) < 0)
        return rc;

    /* One that is launched from the body of another is called by that. */
    if (running && !process->has_caller &&
        (rc = prov_process_set_caller(process, running, NULL)) < 0)
        return rc;

    if (process->kind->prepare)
        return process->kind->prepare(process);
    return PROV_OK;
}

/* The node lets go of its links once it is stored, and the body still needs its inputs. */
static int keep_inputs(prov_process *process)
{
    const prov__ports *links = &process->node->incoming;
    int rc;

    for (size_t i = 0; i < links->count; i++) {
        const prov__port *link = &links->items[i];

        if ((rc = prov__ports_add(&process->inputs, link->type, link->label, link->node)) < 0)
            return rc;
    }
    return PROV_OK;
}

int prov__process_prepare(prov_process *process)
{
    int rc;

    if ((rc = prov__failure_raise(&process->failure)) < 0)
        return rc;
    if (process->phase == PROV__PREPARED)
        return PROV_OK;

    if ((rc = complete_node(process)) < 0)
        return prov__process_note(process, rc);
    process->phase = PROV__PREPARED;
    return prov__process_note(process, keep_inputs(process));
}

int prov__process_hash_afresh(prov_process *process)
{
    process->node->hashed = false;
    return prov__node_hash(process->node);
}

/* ---- Reading it ---- */

prov_store *prov_process_store(const prov_process *process)
{
    return process ? process->store : NULL;
}

bool prov_process_was_hit(const prov_process *process)
{
    return process && process->hit;
}
