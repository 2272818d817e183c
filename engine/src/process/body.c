#include "process/body.h"

#include "base/error.h"
#include "base/guard.h"
#include "base/host_state.h"
#include "base/platform.h"
#include "base/strings.h"
#include "node/handle.h"
#include "text/utf8.h"

/* What stands in the frame that calls a body, for as long as that frame lasts. */
static uintptr_t mark_of(const prov_process *process)
{
    return ~(uintptr_t)process;
}

/* These two keep the sanitizer from moving the mark off the stack, or minding that it is read. */

__attribute__((no_sanitize_address, noinline)) static int call_marked(prov_process *process,
                                                                      prov_body_fn *body)
{
    volatile uintptr_t mark = mark_of(process);

    process->body.mark = (uintptr_t)&mark;
    int result = body(process, process->context);
    process->body.mark = 0;
    return result;
}

__attribute__((no_sanitize_address, noinline)) static bool is_marked(const prov_process *process)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    return *(const volatile uintptr_t *)process->body.mark == mark_of(process);
}

bool prov__body_was_left(const prov_process *process, const void *position)
{
    /* Another thread sets its mark without the guard, so that must not be read. */
    if (process->body.thread != prov__thread_mark() || !process->body.mark)
        return false;

    uintptr_t mark = process->body.mark;

    /* A coroutine has a stack of its own, about which nothing can be told. */
    if (!prov__is_on_thread_stack(mark) || !prov__is_on_thread_stack((uintptr_t)position))
        return false;

    /* The stack grows downwards, so all that a body calls lies below its mark. */
    return (uintptr_t)position > mark || !is_marked(process);
}

void prov__body_end(prov_process *process)
{
    prov_store *store = process->store;
    int batches_before = process->body.batches;

    /* It is the innermost, unless threads have taken turns with the handle. */
    prov_process **link = &store->session->running;
    while (*link != process)
        link = &(*link)->body.outer;
    *link = process->body.outer;
    process->body = (prov__body){0};

    while (store->batches > batches_before)
        prov_store_rollback(store);
}

/* Other threads may use the handle meanwhile, one at a time. */
static int call_unguarded(prov_process *process, prov_body_fn *body)
{
    prov__guard *guard = PROV__GUARD(process->store);
    prov__host_state *host = process->kind->is_hosts_code ? process->host : NULL;
    int depth = prov__guard_suspend(guard);

    if (host)
        prov__host_restore(host);
    int result = call_marked(process, body);
    if (host)
        *host = prov__host_set_aside();

    prov__guard_resume(guard, depth);
    return result;
}

int prov__process_call_body(prov__ending *ending, prov_process *process, prov_body_fn *body)
{
    prov_store *store = process->store;

    process->body = (prov__body){
        .is_running = true,
        .outer = store->session->running,
        .thread = prov__thread_mark(),
        .batches = store->batches,
    };
    store->session->running = process;

    /* The message is emptied to tell afterwards whether the body has set one. */
    prov_error_set(PROV_OK, "%s", "");
    int result = call_unguarded(process, body);

    /* It was ended meanwhile, as it is when its handle is closed. */
    if (!process->body.is_running)
        return prov__failure_raise(&process->failure);

    /* It may have caught a jump out of a body that it called. */
    store->hooks->end_left_bodies(store);

    const char *name = process->node->process_type;
    int rc = PROV_OK;

    if (result < 0 && *prov_error_message())
        rc = result;
    else if (result < 0)
        rc = prov__fail(result, "'%s' failed with the code %d", name, result);
    else if (store->batches != process->body.batches)
        rc = prov__fail(PROV_ESTATE, "'%s' must end each batch that it begins, and no other", name);

    prov__body_end(process);
    ending->status = rc == PROV_OK ? result : 0;
    if (ending->status != 0)
        ending->message = process->exit_message;
    return rc;
}

int prov_process_set_exit_message(prov_process *self, const char *message)
{
    if (!self || !message)
        return prov__process_note(self, prov__fail_null());

    int rc = prov__utf8_check(message, "an exit message");
    if (rc == PROV_OK)
        rc = prov__string_set(&self->exit_message, message);
    return prov__process_note(self, rc);
}
