#include "command/mode/traced.h"

#include "command/not_cached.h"
#include "command/observed/found_inputs.h"
#include "command/observed/run.h"
#include "command/observed/trace.h"
#include "command/types.h"
#include "node/attributes.h"

static int start_key(prov_process *process)
{
    const prov__command *command = process->state;
    unsigned flags = command->request.flags;
    const char *network = flags & PROV_COMMAND_ALLOW_NETWORK ? ", network allowed" : "";
    const char *incomplete = flags & PROV_COMMAND_ALLOW_INCOMPLETE ? ", incomplete allowed" : "";

    return prov__node_put(process->node, "mode", json_sprintf("traced%s%s", network, incomplete));
}

/* A trace sees which programs run, and whether a file that is named is read or only written. */
const prov__key_rules prov__traced_key = {
    .start = start_key,
    .guesses_programs = false,
    .hashes_named_files = false,
};

static int check_seen_in_full(prov_process *process)
{
    const prov__command *command = process->state;
    const prov__trace_result *result = &command->run.trace->result;

    if (result->network && !(command->request.flags & PROV_COMMAND_ALLOW_NETWORK))
        return prov__not_cached(process,
                                "it talked to the network (%s); --allow-network caches it anyway",
                                result->network);
    if (result->unseen && !(command->request.flags & PROV_COMMAND_ALLOW_INCOMPLETE))
        return prov__not_cached(
            process, "the trace is incomplete, as %s; --allow-incomplete caches it anyway",
            result->unseen);
    return PROV_OK;
}

static void warn_of_undeclared(const prov__core *core, const char *first, size_t count,
                               const char *verb)
{
    prov__notice(core, "'%s' %s %s but not declared; 'prov trace last' gives the flags", first,
                 count > 1 ? "and more were" : "was", verb);
}

/* Someone who declares some files most likely meant to declare them all. */
static void give_notices(prov_process *process)
{
    const prov__command *command = process->state;
    const prov__core *core = &process->store->core;
    const prov__tree *inputs = &command->run.trace->inputs;
    const json_t *written = json_object_get(command->run.trace->record, "written");
    const char *first_written = json_string_value(json_array_get(written, 0));

    if (command->request.patterns.count > 0 && inputs->count > 0)
        warn_of_undeclared(core, inputs->items[0].name, inputs->count, "read");
    if (command->request.outputs.count > 0 && first_written)
        warn_of_undeclared(core, first_written, json_array_size(written), "written");
}

static int judge(prov_process *process)
{
    int rc;

    give_notices(process);
    if ((rc = check_seen_in_full(process)) < 0)
        return rc;
    return prov__observed_check_repeatable(process);
}

const prov__observation prov__tracing = {
    .set_up = prov__trace_set_up,
    .refine_lock = prov__trace_refine_lock,
    .begin = prov__trace_forget,
    .attach = prov__observed_attach,
    .analyse = prov__observed_analyse,
    .settle_outputs = prov__observed_settle_outputs,
    .judge = judge,
    .record_findings = prov__found_inputs_link,
    .is_strict = true,
};
