#include "command/outputs/restoring.h"

#include <inttypes.h>
#include <string.h>

#include "checkout/set_aside.h"
#include "command/outputs/claims.h"
#include "command/outputs/ownership.h"
#include "command/outputs/places.h"
#include "command/outputs/results.h"
#include "command/streams/replay.h"
#include "command/types.h"
#include "node/transaction.h"
#include "store/lock.h"
#include "tree/tree_table.h"

/* ---- Choosing the results ---- */

static const prov__output *find_unkept_output(const prov__command *command, const prov__tree *kept)
{
    for (size_t i = 0; i < command->plan.outputs.count; i++) {
        const prov__output *output = &command->plan.outputs.items[i];

        if (!prov__tree_holds(kept, output->place.name) && !prov__output_is_log(command, output))
            return output;
    }
    return NULL;
}

static int pick_from(prov__verdict *verdict, const prov__tree *kept, const prov_node *source,
                     prov_process *process)
{
    prov__command *command = process->state;
    const prov__output *unkept = find_unkept_output(command, kept);
    bool found_logs = false;
    int rc = PROV_OK;

    if (unkept && (rc = prov__outputs_spare_streams(&found_logs, process)) < 0)
        return rc;
    if (found_logs)
        unkept = find_unkept_output(command, kept);
    if (unkept)
        return prov__reject(verdict, PROV__REASON_OUTPUTS,
                            "node %" PRId64 " did not keep the output '%s'", source->id,
                            prov__name_shown(unkept->place.name));

    for (size_t i = 0; i < command->plan.outputs.count && rc == PROV_OK; i++)
        rc = prov__tree_add_part(&command->run.results, kept,
                                 command->plan.outputs.items[i].place.name);
    if (rc < 0)
        return rc;
    return prov__tree_settle(&command->run.results);
}

int prov__outputs_pick(prov__verdict *verdict, const prov__source *source, prov_process *process)
{
    prov__command *command = process->state;
    prov__tree kept = {0};
    int rc = prov__outputs_of(&kept, source);

    prov__tree_clear(&command->run.results);
    if (rc == PROV_OK)
        rc = pick_from(verdict, &kept, source->node, process);
    prov__tree_clear(&kept);
    return rc;
}

/* ---- Planning ---- */

/* A result goes behind the user's link if it is of the kind that the link leads to. */
static bool belongs_behind_link(const prov__output *output, const prov__tree *results)
{
    const prov__entry *single = prov__tree_find(results, output->place.name);
    bool is_folder = !single || single->kind == PROV__FOLDER;
    struct stat info;

    if (single && single->kind == PROV__LINK)
        return false;
    return stat(output->behind, &info) < 0 || is_folder == S_ISDIR(info.st_mode);
}

static int plan_output(prov_process *process, prov__output *output)
{
    prov__command *command = process->state;

    if (output->left_alone || !prov__tree_holds(&command->run.results, output->place.name))
        return PROV_OK;
    output->replaces_link = output->behind && !belongs_behind_link(output, &command->run.results);

    /* After a failure, what the run did not replace stays, as it would after a run here. */
    prov__restore_target target = {.name = output->place.name,
                                   .path = prov__output_path(output),
                                   .exact = !output->implied && !command->run.failed,
                                   .spared = &command->run.spared};
    return prov__restore_plan(&command->run.restore, &process->store->core, &command->run.results,
                              &target);
}

static int plan_outputs(prov_process *process)
{
    prov__command *command = process->state;
    int rc = PROV_OK;

    prov__restore_clear(&command->run.restore);
    for (size_t i = 0; i < command->plan.outputs.count && rc == PROV_OK; i++)
        rc = plan_output(process, &command->plan.outputs.items[i]);
    return rc;
}

int prov__outputs_plan(prov_process *process)
{
    const prov__command *command = process->state;
    bool found_logs;
    int rc = plan_outputs(process);

    if (rc < 0 || prov__restore_is_idle(&command->run.restore))
        return rc;
    if ((rc = prov__outputs_spare_streams(&found_logs, process)) < 0)
        return rc;
    return found_logs ? plan_outputs(process) : PROV_OK;
}

static bool has_implied_outputs(const prov__command *command)
{
    for (size_t i = 0; i < command->plan.outputs.count; i++)
        if (command->plan.outputs.items[i].implied)
            return true;
    return false;
}

/* The declared outputs are claimed already. Those of a trace come with the source. */
static int plan_under_claim(prov__verdict *verdict, prov_process *process)
{
    const prov__command *command = process->state;
    bool won;
    int rc = prov__outputs_plan(process);

    if (rc < 0 || process->dry_run)
        return rc;
    if (prov__restore_is_idle(&command->run.restore) || !has_implied_outputs(command))
        return PROV_OK;
    if ((rc = prov__outputs_try_claim(&won, process)) < 0)
        return rc;
    if (won)
        return prov__outputs_plan(process);
    process->waits_for_paths = true;
    return prov__reject(verdict, PROV__REASON_OUTPUTS, "another run is writing the same outputs");
}

static int stage(prov__verdict *verdict, const prov_node *source, prov_process *process)
{
    prov__command *command = process->state;
    prov__core *core = &process->store->core;
    prov__check check = process->dry_run ? PROV__CHECK_INTACT : PROV__CHECK_PRESENT;
    const prov__entry *missing;
    int rc;

    if ((rc = prov__tree_find_missing(&missing, core, &command->run.results, check)) < 0)
        return rc;
    if ((rc = plan_under_claim(verdict, process)) < 0 || verdict->reason)
        return rc;
    command->run.up_to_date = prov__restore_is_idle(&command->run.restore);
    if (missing)
        return prov__reject(verdict, PROV__REASON_EVICTED,
                            "the contents of '%s' from node %" PRId64 " are gone or damaged",
                            prov__name_shown(missing->name), source->id);
    if (process->dry_run)
        return PROV_OK;

    rc = prov__restore_stage(&command->run.restore, core);
    if (rc == PROV_ECORRUPT || rc == PROV_ENOTFOUND)
        return prov__reject(verdict, PROV__REASON_EVICTED,
                            "stored contents from node %" PRId64 " are damaged", source->id);
    return rc;
}

static int select_into(prov__verdict *verdict, prov__ports *selected, prov__source *source,
                       prov_process *process)
{
    int rc;

    /* An earlier source has just cost us our claims. */
    if (process->waits_for_paths)
        return prov__reject(verdict, PROV__REASON_OUTPUTS,
                            "another run is writing the same outputs");
    if ((rc = prov__outputs_pick(verdict, source, process)) < 0 || verdict->reason)
        return rc;
    if ((rc = prov__replay_open(verdict, selected, source, process)) < 0 || verdict->reason)
        return rc;
    if ((rc = stage(verdict, source->node, process)) < 0 || verdict->reason)
        return rc;
    return prov__outputs_make_nodes(selected, process);
}

int prov__outputs_select(prov__verdict *verdict, prov__source *source, prov_process *process)
{
    prov__command *command = process->state;
    prov__ports selected = {0};

    prov__restore_clear(&command->run.restore);

    int rc = select_into(verdict, &selected, source, process);
    prov__ports_clear(&source->outputs);
    source->outputs = selected;
    if (rc < 0 || verdict->reason)
        prov__restore_clear(&command->run.restore);
    return rc;
}

/* ---- Restoring ---- */

static int make_way(prov_process *process)
{
    prov__command *command = process->state;
    prov__displaced displaced = {0};
    int64_t node;
    int rc;

    if (command->run.restore.displaced.count == 0)
        return PROV_OK;
    if ((rc = prov__contents_hold(&process->store->core)) < 0)
        return rc;
    rc = prov__outputs_sort_files(&displaced, process, &command->run.restore.displaced);
    if (rc == PROV_OK)
        rc = prov__outputs_store_aside(&node, process, &displaced.users);
    if (rc == PROV_OK)
        rc = prov__aside_announce(process->store, node, &displaced.users);
    if (rc == PROV_OK)
        rc = prov__outputs_announce_others(process, &displaced);
    prov__contents_release(&process->store->core);
    prov__displaced_clear(&displaced);
    return rc;
}

/* A file of the user's does not become prov's by happening to match. */
static int note_matching_files(prov_process *process)
{
    prov__command *command = process->state;
    const prov__restore *plan = &command->run.restore;
    int rc = prov__txn_begin(process->store, PROV__READ);

    if (rc < 0)
        return rc;
    for (size_t i = 0; i < plan->count && rc == PROV_OK; i++)
        if (plan->items[i].matches)
            rc = prov__outputs_note_staying(process, plan->items[i].entry, plan->items[i].path);
    return prov__txn_end(process->store, rc);
}

/* In nanoseconds. */
static int64_t newest_input_time(const prov_process *process)
{
    const prov__command *command = process->state;
    const prov__tree *inputs = &process->node->tree;
    int64_t newest = 0;

    for (size_t i = 0; i < inputs->count; i++) {
        const prov__origin *origin = inputs->items[i].origin;

        if (!origin ||
            (command->plan.stdin_spool && strcmp(origin->path, command->plan.stdin_spool) == 0))
            continue;
        if (origin->stamp.modified > newest)
            newest = origin->stamp.modified;
    }
    return newest;
}

static int apply(prov_process *process)
{
    prov__command *command = process->state;

    return prov__restore_apply(&command->run.restore, &process->store->core,
                               newest_input_time(process));
}

int prov__outputs_restore(prov_process *process)
{
    int rc;

    if ((rc = make_way(process)) < 0)
        return rc;
    if ((rc = note_matching_files(process)) < 0)
        return rc;
    return apply(process);
}

int prov__outputs_restore_hit(prov_process *process)
{
    const prov__command *command = process->state;
    int rc;

    if (prov__restore_is_idle(&command->run.restore))
        return apply(process);
    if ((rc = prov__outputs_restore(process)) < 0)
        return rc;
    if ((rc = prov__txn_begin(process->store, PROV__WRITE)) < 0)
        return rc;
    return prov__txn_end(process->store, prov__outputs_record_placements(process));
}
