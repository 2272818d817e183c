#include "command/mode/watched.h"

#include <inttypes.h>

#include "command/labels.h"
#include "command/not_cached.h"
#include "command/observed/found_inputs.h"
#include "command/observed/overwritten.h"
#include "command/observed/run.h"
#include "command/observed/side_files.h"
#include "command/observed/source.h"
#include "command/observed/trace.h"
#include "command/types.h"
#include "store/settings.h"

const prov__key_rules prov__watched_key = {
    .guesses_programs = true,
    .hashes_named_files = true,
    .leaves_out_overwritten_files = true,
};

/* Why the key says too little for a run that nobody watches, or NULL. */
static const char *find_gap_in_key(const prov__plan *plan)
{
    if (plan->leaves_out_a_file)
        return "an argument names a file that the command has been seen to write; add it with -o";
    return plan->program_doubt;
}

/* ---- A run ---- */

static int give_up(prov_process *process, const char *reason)
{
    prov__command *command = process->state;
    const char *gap = find_gap_in_key(&command->plan);
    int rc;

    rc = prov__not_watched(process, "%s, so only what was declared counts", reason);
    if (rc < 0 || !gap)
        return rc;
    return prov__not_cached(process, "%s", gap);
}

static int record_findings(prov_process *process)
{
    int rc;

    if ((rc = prov__overwritten_learn(process)) < 0)
        return rc;
    if ((rc = prov__side_files_record_contested(process)) < 0)
        return rc;
    return prov__found_inputs_link(process);
}

const prov__observation prov__watching = {
    .set_up = prov__trace_set_up,
    .refine_lock = prov__trace_refine_lock,
    .begin = prov__trace_forget,
    .attach = prov__observed_attach,
    .give_up = give_up,
    .analyse = prov__observed_analyse,
    .settle_outputs = prov__observed_settle_outputs,
    .judge = prov__observed_check_repeatable,
    .record_findings = record_findings,
};

/* ---- A source ---- */

static int may_serve_unwatched(bool *out, prov_process *process)
{
    const prov__command *command = process->state;
    int64_t is_allowed;
    bool has_watched;
    int rc;

    *out = false;
    if ((rc = prov__config_number(&is_allowed, &process->store->core, "run.serve_unwatched")) < 0)
        return rc;
    if (!is_allowed || find_gap_in_key(&command->plan))
        return PROV_OK;

    rc = prov__any_source_has_output(&has_watched, process->node, PROV__TRACE_LABEL);
    *out = rc == PROV_OK && !has_watched;
    return rc;
}

int prov__watched_check_source(prov__verdict *verdict, prov_node **record, prov__source *source,
                               prov_process *process)
{
    bool may_serve;
    int rc;

    if (prov__source_has_record(source))
        return prov__record_check_source(verdict, record, source, process);

    if ((rc = may_serve_unwatched(&may_serve, process)) < 0)
        return rc;
    if (!may_serve)
        return prov__reject(verdict, PROV__REASON_UNWATCHED, "node %" PRId64 " was not watched",
                            source->node->id);

    if ((rc = prov__trace_forget(process)) < 0)
        return rc;
    return prov__not_watched(process,
                             "it was recorded unwatched, so only what was declared counts");
}
