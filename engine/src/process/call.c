/* A call whose work the caller does in its own code, between a beginning and a finish. */
#include <prov/call.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/guard.h"
#include "base/host_state.h"
#include "base/strings.h"
#include "node/handle.h"
#include "process/function_state.h"
#include "process/function_watch.h"
#include "process/lifecycle.h"
#include "process/process.h"
#include "process/waiting.h"

int prov_call_new(prov_process **out, prov_store *store, const char *name)
{
    const prov_function function = {PROV_FUNCTION_INIT, .flags = PROV_FUNCTION_NO_BODY,
                                    .name = name};

    return prov_process_new(out, store, &function);
}

static int check_has_no_body(const prov_process *process)
{
    if (!process)
        return prov__fail_no_process();
    if (!process->kind->is_callers_work)
        return prov__fail(PROV_ETYPE,
                          "'%s' does its own work; use prov_process_run(), or make the call with "
                          "prov_call_new()",
                          process->node->process_type);
    return PROV_OK;
}

int prov_process_begin(prov_process *process, void *context)
{
    int rc;

    if ((rc = check_has_no_body(process)) < 0)
        return rc;

    prov__function *function = process->state;
    function->refusal.code = PROV_OK;
    rc = prov__failure_keep(&function->refusal, prov__processes_run(&process, 1, 1, context));
    if (rc < 0 || !prov__process_awaits_caller(process))
        return rc;
    return prov__process_note(process, prov__function_watch_begin(process));
}

/* An earlier failure is the one that is reported, but the record holds both. */
static int fail_as_told(prov_process *process, int code, const char *message)
{
    const prov__failure *earlier = &process->failure;

    if (!message && !*prov_error_message())
        return prov__fail(code, "'%s' failed with the code %d", process->node->process_type, code);
    if (!message)
        return code;

    /* If there is no memory for the whole message, the shortened one is still recorded. */
    if (earlier->code < 0)
        (void)prov__string_printf(&process->whole_message, "%s\n%s", earlier->message, message);
    else
        (void)prov__string_set(&process->whole_message, message);
    return prov__error_set_text(code, message);
}

static int finish_work(prov_process *process, int result, const char *message)
{
    PROV__SET_HOST_ASIDE(host);
    prov__function *function = process->state;

    if (result < 0)
        return prov__process_finish(process, fail_as_told(process, result, message));

    /* The message may be the library's own, which the steps to come can overwrite. */
    char *copy = NULL;
    int rc = prov__string_set(&copy, message);

    function->ending =
        (prov__ending){.state = PROV_STATE_FINISHED, .status = result, .message = copy};
    rc = prov__process_finish(process, rc);
    free(copy);
    return rc;
}

static int finish_without_work(const prov_process *process)
{
    const prov__function *function = process->state;

    if (function->refusal.code < 0)
        return prov__failure_raise(&function->refusal);
    if (process->failure.code < 0)
        return prov__failure_raise(&process->failure);
    if (process->hit)
        return PROV_OK;

    const char *fault = process->phase == PROV__ENDED ? "is finished already" : "was not begun";
    return prov__fail(PROV_ESTATE,
                      "'%s' %s; call prov_process_finish() once, after "
                      "prov_process_begin()",
                      process->node->process_type, fault);
}

int prov_process_finish(prov_process *process, int result, const char *message)
{
    int rc;

    if ((rc = check_has_no_body(process)) < 0)
        return rc;
    if (!prov__process_awaits_caller(process))
        return finish_without_work(process);

    /* The work is done, and is not to be lost because another thread is in the way. */
    prov__guard_await(PROV__GUARD(process->store));
    rc = finish_work(process, result, message);
    prov__guard_leave(PROV__GUARD(process->store));
    return rc;
}
