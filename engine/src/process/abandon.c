#include "process/abandon.h"

#include "base/error.h"
#include "base/guard.h"
#include "base/host_state.h"
#include "node/handle.h"
#include "process/body.h"
#include "process/lifecycle.h"
#include "process/process.h"

static int fail_abandoned(const prov_process *process)
{
    const char *name = process->node->process_type;

    if (process->body.is_running)
        return prov__fail(PROV_EFAILED,
                          "the body of '%s' did not return, as after an exception or longjmp()",
                          name);
    return prov__fail(PROV_EFAILED, "'%s' was begun, and prov_process_finish() was never called",
                      name);
}

static bool is_under_way(const prov_process *process)
{
    return process->body.is_running || prov__process_awaits_caller(process);
}

void prov__process_abandon(prov_process *process)
{
    if (!is_under_way(process))
        return;

    PROV__SET_HOST_ASIDE(host);
    prov_store *store = process->store;

    /* The caller may be on its way out with a message. Any code serves to keep that. */
    prov__failure callers = {0};
    prov__failure_keep(&callers, PROV_EIO);

    prov__guard_await(PROV__GUARD(store));
    int rc = prov__process_note(process, fail_abandoned(process));
    if (process->body.is_running) {
        store->session->memo = NULL; /* it may have lain in a frame that is gone */
        prov__body_end(process);
    }
    (void)prov__process_finish(process, rc);
    prov__guard_leave(PROV__GUARD(store));

    prov__failure_raise(&callers);
}

void prov__abandon_left_bodies(prov_store *store)
{
    const prov__session *session = store->session;

    while (session && session->running &&
           prov__body_was_left(session->running, __builtin_frame_address(0)))
        prov__process_abandon(session->running);
}

void prov__abandon_all(prov_store *store)
{
    const prov__session *session = store->session;

    while (session->running && is_under_way(session->running))
        prov__process_abandon(session->running);
    while (session->begun)
        prov__process_abandon(session->begun);
}

/* ---- The public functions that turn to a process ---- */

prov_node *prov_process_node(const prov_process *process)
{
    if (!process)
        return NULL;

    if (prov__body_was_left(process, __builtin_frame_address(0)))
        prov__abandon_left_bodies(process->store);
    return process->node;
}

void prov_process_free(prov_process *process)
{
    if (!process)
        return;

    /* The bodies that it called come first. */
    if (process->body.is_running)
        prov__abandon_left_bodies(process->store);
    prov__process_abandon(process);
    prov__process_destroy(process);
}
