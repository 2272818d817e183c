/* C functions as calculations and workflows, with a body or with the caller doing the work. */
#include <inttypes.h>
#include <prov/watch.h>
#include <stdlib.h>

#include "base/arguments.h"
#include "base/error.h"
#include "node/create.h"
#include "process/body.h"
#include "process/exit_codes.h"
#include "process/function_code.h"
#include "process/function_state.h"
#include "process/function_watch.h"
#include "process/process.h"

int prov_process_report_change(prov_process *process, const char *words)
{
    int rc;

    if ((rc = prov__function_check_is_one(process)) < 0)
        return rc;
    if (!words)
        return prov__fail_null();

    prov__function *function = process->state;
    return prov__string_set(&function->change, words);
}

static int check_declared(prov__verdict *verdict, prov_process *process, prov_node *source)
{
    prov__function *function = process->state;
    int rc = prov__source_check_declared(verdict, source, function->declared.exit_codes,
                                         function->declared.accept, process->context);

    if (verdict->reason && function->change)
        prov__reject(verdict, PROV__REASON_CHANGED, "since node %" PRId64 ", %s", source->id,
                     function->change);
    free(function->change);
    function->change = NULL;
    return rc;
}

static int accept_source(prov__verdict *verdict, prov__source *source, void *context)
{
    prov_process *process = context;
    int rc;

    rc = prov__function_code_check(verdict, process, source->node);
    if (rc < 0 || verdict->reason)
        return rc;

    rc = prov__source_check_contents(verdict, source, PROV__CHECK_INTACT);
    if (rc < 0 || verdict->reason)
        return rc;

    rc = check_declared(verdict, process, source->node);
    if (rc < 0 || verdict->reason)
        return rc;
    return prov__function_watch_check(verdict, process, source);
}

static int end_work(prov_process *process)
{
    int rc;

    if ((rc = prov__function_watch_end(process)) < 0)
        return rc;
    if ((rc = prov__function_code_store_held(process)) < 0)
        return rc;
    return prov__function_code_end(process);
}

static int run_body(prov__ending *ending, prov_process *process)
{
    const prov__function *function = process->state;
    int rc;

    if ((rc = prov__function_watch_begin(process)) < 0)
        return rc;
    if ((rc = prov__process_call_body(ending, process, function->declared.run)) < 0)
        return rc;
    return end_work(process);
}

static int collect_callers_work(prov__ending *ending, prov_process *process)
{
    const prov__function *function = process->state;

    *ending = function->ending;
    return end_work(process);
}

static void release(void *state)
{
    prov__function *function = state;

    json_decref(function->identity);
    json_decref(function->source_code);
    prov__function_watch_clear(&function->watch);
    free(function->change);
    free(function);
}

static const prov__process_kind kind_with_body = {
    .prepare = prov__function_code_prepare,
    .accept_source = accept_source,
    .begin = prov__function_code_begin,
    .execute = run_body,
    .on_outputs_stored = prov__function_watch_note_files,
    .after_commit = prov__function_watch_deliver,
    .release = release,
    .is_hosts_code = true,
};

static const prov__process_kind kind_without_body = {
    .prepare = prov__function_code_prepare,
    .accept_source = accept_source,
    .begin = prov__function_code_begin,
    .execute = collect_callers_work,
    .on_outputs_stored = prov__function_watch_note_files,
    .after_commit = prov__function_watch_deliver,
    .release = release,
    .is_callers_work = true,
};

/* ---- Making a call ---- */

static int read_function(prov_function *out, const prov_function *given)
{
    const unsigned known_flags =
        PROV_FUNCTION_WORKFLOW | PROV_FUNCTION_NO_BODY | PROV_FUNCTION_WATCHED;
    int rc;

    if ((rc = prov__sized_copy(out, sizeof *out, given, sizeof *out, "prov_function")) < 0)
        return rc;
    if ((rc = prov__flags_check(out->flags, known_flags, "prov_function")) < 0)
        return rc;

    bool needs_body = !(out->flags & PROV_FUNCTION_NO_BODY);
    if (!out->name || (needs_body && !out->run))
        return prov__fail(PROV_EINVAL, "a prov_function needs a `name` and a `run`");
    if (!needs_body && out->run)
        return prov__fail(PROV_EINVAL, "'%s' has both a `run` and PROV_FUNCTION_NO_BODY",
                          out->name);

    if ((rc = prov__type_name_check(out->name, "a function")) < 0)
        return rc;
    return prov__exit_codes_check(out->exit_codes, out->name);
}

int prov_process_new(prov_process **out, prov_store *store, const prov_function *function)
{
    prov_function given;
    int rc;

    if (out)
        *out = NULL;
    if (!out || !function)
        return prov__fail_null();
    if (!store)
        return prov__fail_missing("store");
    if ((rc = read_function(&given, function)) < 0)
        return rc;

    prov__function *state = calloc(1, sizeof *state);
    if (!state)
        return prov__fail_memory();
    state->declared = given;

    const prov__process_kind *steps = given.run ? &kind_with_body : &kind_without_body;
    bool is_workflow = given.flags & PROV_FUNCTION_WORKFLOW;
    prov_kind kind = is_workflow ? PROV_WORKFLOW : PROV_CALCULATION;
    const char *type = is_workflow ? "workflow.function" : "calculation.function";

    if ((rc = prov__process_new(out, store, steps, state, kind, type, given.name)) < 0)
        return rc;
    (*out)->exit_codes = given.exit_codes;
    return PROV_OK;
}
