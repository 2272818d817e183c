#include "command/execute.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"
#include "checkout/placement.h"
#include "command/inputs/changes.h"
#include "command/inputs/descriptors.h"
#include "command/inputs/withheld_input.h"
#include "command/not_cached.h"
#include "command/outputs/collect.h"
#include "command/outputs/cut_short.h"
#include "command/outputs/restoring.h"
#include "command/streams/keeping.h"
#include "command/streams/replay.h"
#include "command/types.h"
#include "file/files.h"
#include "node/attributes.h"
#include "process/takeover.h"
#include "store/interruption.h"
#include "store/lock.h"
#include "store/settings.h"
#include "trace/state.h"
#include "tree/contents.h"
#include "tree/scan.h"

/* ---- Before the run ---- */

static void forget_sources(prov__command *command)
{
    prov__restore_clear(&command->run.restore);
    prov__tree_clear(&command->run.results);
    prov__strings_clear(&command->run.overlooked);
    prov__replay_free(command->run.replay);
    command->run.replay = NULL;

    for (size_t i = 0; i < command->plan.outputs.count; i++)
        command->plan.outputs.items[i].replaces_link = false;
}

static bool has_changed_file(const prov__tree *files)
{
    for (size_t i = 0; i < files->count; i++)
        if (files->items[i].origin && files->items[i].origin->changed)
            return true;
    return false;
}

static int keep_inputs(prov_process *process)
{
    prov__core *core = &process->store->core;
    prov_node *node = process->node;
    int64_t copy_limit;
    int rc;

    if ((rc = prov__config_number(&copy_limit, core, "run.copy_limit")) < 0)
        return rc;
    if ((rc = prov__node_hold_contents(node)) < 0)
        return rc;
    if ((rc = prov__tree_keep(&node->tree, core, copy_limit, PROV__CHECK_PRESENT)) < 0)
        return rc;

    /* A file that changed just now has been read anew. The node must be hashed as what it holds. */
    if (has_changed_file(&node->tree)) {
        prov__process_unlock(process);
        node->hashed = false;
    }
    return PROV_OK;
}

int prov__command_begin(prov_process *process)
{
    prov__command *command = process->state;
    const prov__observation *observation = command->mode->observation;
    const prov__tree *absent_inputs = &command->request.absent_inputs;
    int rc;

    if (absent_inputs->count > 0)
        return prov__fail(PROV_ENOTFOUND, "the temporary file '%s' is absent",
                          prov__name_shown(absent_inputs->items[0].name));

    forget_sources(command);
    if ((rc = prov__placements_mark(&command->run.placements_mark, process->store)) < 0)
        return rc;
    if (observation && (rc = observation->begin(process)) < 0)
        return rc;
    return keep_inputs(process);
}

/* ---- After the run ---- */

static int check_inputs_unchanged(prov_process *process)
{
    char *change;
    int rc = prov__inputs_find_changed(&change, process);

    if (rc == PROV_OK && change)
        rc = prov__not_cached(process, "%s", change);
    free(change);
    return rc;
}

static int make_output_nodes(const prov__output **missing, prov_process *process)
{
    const prov__command *command = process->state;
    const prov__observation *observation = command->mode->observation;
    bool is_observed = command->run.is_observed;
    int rc;

    if ((rc = prov__streams_collect(process)) < 0)
        return rc;
    if (is_observed && (rc = observation->analyse(process)) < 0)
        return rc;
    if (!command->mode->venue->is_other_machine && (rc = check_inputs_unchanged(process)) < 0)
        return rc;
    if ((rc = prov__outputs_collect(missing, process)) < 0)
        return rc;
    if (!command->mode->venue->is_other_machine && (rc = prov__outputs_check_room(process)) < 0)
        return rc;

    if (is_observed)
        return observation->judge(process);
    return PROV_OK;
}

/* For a run that wrote them elsewhere. They go by way of the store. */
static int bring_outputs_home(prov_process *process)
{
    prov__command *command = process->state;
    const prov__venue *venue = command->mode->venue;
    int rc;

    if (venue->before_restoring && (rc = venue->before_restoring(process)) < 0)
        return rc;
    if ((rc = prov__outputs_plan(process)) < 0)
        return rc;
    if ((rc = prov__restore_stage(&command->run.restore, &process->store->core)) < 0)
        return rc;
    return prov__outputs_restore(process);
}

static void end_with_missing_output(prov__ending *ending, prov__run *run,
                                    const prov__output *missing)
{
    int rc = prov__fail(PROV_ENOTFOUND, "the command did not make the output '%s'; check its name",
                        prov__name_shown(missing->place.name));

    prov__failure_keep(&run->late_failure, rc);
    ending->status = PROV__STATUS_OUTPUT_MISSING;
    ending->message = run->late_failure.message;
}

int prov__command_collect(prov__ending *ending, prov_process *process)
{
    prov__command *command = process->state;
    const prov__venue *venue = command->mode->venue;
    const prov__output *missing;
    int rc;

    if ((rc = make_output_nodes(&missing, process)) < 0)
        return rc;

    /* Only an ending that is not the program's own has a message. */
    bool ended_well = ending->state == PROV_STATE_FINISHED && !ending->message &&
                      prov__request_accepts(&command->request, ending->status);
    command->run.failed = !ended_well || missing;

    if (venue->locate_output && (rc = bring_outputs_home(process)) < 0)
        return rc;

    if (ended_well && missing)
        end_with_missing_output(ending, &command->run, missing);
    else if (ended_well && ending->status != 0)
        return prov__node_put(process->node, "reusable", json_true());
    return PROV_OK;
}

/* ---- A run on this machine ---- */

static bool is_killed(void *process)
{
    return prov__process_check_not_killed(process) == PROV_ECANCELLED;
}

static int attach_observer(prov__launch *launch, prov_process *process)
{
    prov__command *command = process->state;
    const prov__observation *observation = command->mode->observation;

    if (!observation || !observation->attach)
        return PROV_OK;

    int rc = observation->attach(launch, process);
    command->run.is_observed = rc == PROV_OK;
    if (rc == PROV_EUNSUPPORTED && observation->give_up)
        return observation->give_up(process, "this system has no means of watching");
    return rc;
}

static int run_program(prov__exit *end, prov_process *process, int stdin_fd)
{
    const prov__command *command = process->state;
    const prov__plan *plan = &command->plan;
    const prov__venue *venue = command->mode->venue;
    prov__core *core = &process->store->core;
    int64_t linger_seconds;
    int rc;

    if ((rc = prov__config_number(&linger_seconds, core, "run.linger")) < 0)
        return rc;
    if (plan->outputs.count > 0 && venue->make_room && (rc = venue->make_room(process)) < 0)
        return rc;
    if ((rc = prov__interruption_check(core)) < 0)
        return rc;

    prov__launch launch = {
        .program = plan->program,
        .folder = plan->folder,
        .arguments = plan->arguments.items,
        .environment = plan->environment.items,
        .streams = {stdin_fd},
        .keep_fd = core->lock_fd,
        .linger = linger_seconds * PROV__SECOND,
        .forward_signals = command->request.flags & PROV_COMMAND_FORWARD_SIGNALS,
        .is_unwanted = is_killed,
        .context = process,
    };
    if ((rc = attach_observer(&launch, process)) < 0)
        return rc;
    if (venue->confine && (rc = venue->confine(&launch, process)) < 0)
        return rc;
    return prov__streams_record(end, process, launch);
}

/* `error` is an errno value. */
static int handle_observer_error(prov_process *process, int error)
{
    prov__command *command = process->state;
    const prov__observation *observation = command->mode->observation;
    char reason[PROV__MESSAGE_SIZE];

    command->run.is_observed = false;
    if (observation->give_up) {
        prov_error_from_errno(error, "it could not be followed here");
        snprintf(reason, sizeof reason, "%s", prov_error_message());
        return observation->give_up(process, reason);
    }

    prov_error_from_errno(error, "cannot trace the command");
    return prov__fail(PROV_EUNSUPPORTED,
                      "%s; tracing needs Linux 5.3, kernel.yama.ptrace_scope at most 1, no other "
                      "tracer, and in a container the ptrace call; or use --no-trace and declare "
                      "the files",
                      prov_error_message());
}

static int check_started(prov_process *process, const prov__exit *end)
{
    const prov__command *command = process->state;
    int rc;

    if (end->observer_error && (rc = handle_observer_error(process, end->observer_error)) < 0)
        return rc;
    if (end->start_error) {
        prov_error_from_errno(end->start_error, "cannot execute '%s'",
                              command->request.arguments.items[0]);
        return end->start_error == ENOENT ? PROV_ENOPROGRAM : PROV_ENOEXEC;
    }
    return PROV_OK;
}

/* What it wrote before it stopped is still recorded. */
static int end_as_killed(prov__ending *ending, prov_process *process, const prov__exit *end)
{
    prov__command *command = process->state;
    int signal = end->signal ? end->signal : end->received;

    /* A program that catches the signal and fails keeps its own status. */
    if (end->signal || end->status == 0)
        command->run.status = PROV__SIGNAL_STATUS + signal;

    prov__interruption_acknowledge(&process->store->core);
    ending->state = PROV_STATE_KILLED;
    ending->message = end->signal ? "ended by a signal" : "interrupted by a signal";
    return prov__node_put(process->node, "outcome", json_pack("{si}", "signal", signal));
}

static int judge_exit(prov__ending *ending, prov_process *process, const prov__exit *end)
{
    prov__command *command = process->state;

    command->run.status = end->status;
    ending->status = end->status;

    if (end->signal || prov__signal_interrupts(end->received))
        return end_as_killed(ending, process, end);
    if (end->received)
        return prov__not_cached(process, "it was sent signal %d", end->received);
    if (end->lingering)
        return prov__not_cached(process, "processes that it started were still running after the "
                                         "wait that the setting run.linger allows");
    return PROV_OK;
}

/* The program goes with its folder, and from then on has used files that the key does not name. */
static int check_folder_stayed(prov_process *process, const prov__stamp *before)
{
    const prov__command *command = process->state;

    if (prov__stamp_now(command->plan.folder).inode == before->inode)
        return PROV_OK;
    return prov__not_cached(process, "its folder was moved or replaced while it ran");
}

static int run_and_judge(prov__ending *ending, prov_process *process)
{
    const prov__command *command = process->state;
    int stand_in = prov__stand_in_open(process);
    prov__stamp folder = prov__stamp_now(command->plan.folder);
    prov__descriptors inherited = {0};
    prov__exit end;
    int rc;

    if ((rc = prov__descriptors_note(&inherited, process)) < 0)
        goto done;
    if ((rc = run_program(&end, process, stand_in >= 0 ? stand_in : command->plan.stdin_fd)) < 0)
        goto done;
    if ((rc = check_started(process, &end)) < 0)
        goto done;
    if ((rc = judge_exit(ending, process, &end)) < 0)
        goto done;
    if ((rc = check_folder_stayed(process, &folder)) < 0)
        goto done;
    if ((rc = prov__descriptors_check(process, &inherited)) < 0)
        goto done;
    rc = prov__stand_in_record(process, stand_in);

done:
    prov__descriptors_clear(&inherited);
    prov__close(&stand_in);
    return rc;
}

int prov__command_execute(prov__ending *ending, prov_process *process)
{
    prov__core *core = &process->store->core;
    int rc;

    if ((rc = run_and_judge(ending, process)) < 0)
        return rc;

    if ((rc = prov__contents_hold(core)) < 0)
        return rc;
    rc = prov__command_collect(ending, process);
    prov__contents_release(core);
    return rc;
}
