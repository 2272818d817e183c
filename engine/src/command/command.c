/* The steps of a command, as the one path through the cache calls for them. */
#include "command/command.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "checkout/placement.h"
#include "command/outputs/claims.h"
#include "command/outputs/ownership.h"
#include "command/outputs/restoring.h"
#include "command/mode/sandbox.h"
#include "command/mode/traced.h"
#include "exec/environment.h"
#include "file/path.h"
#include "node/hash.h"
#include "process/takeover.h"
#include "store/interruption.h"
#include "store/lock.h"
#include "store/path_claims.h"
#include "store/settings.h"
#include "tree/scan.h"
#include "value/value.h"

#define STATUS_OUTPUT_MISSING 125

int prov__not_cached(prov_process *process, const char *format, ...)
{
    char reason[PROV__MESSAGE_SIZE];
    va_list arguments;

    if (json_object_get(process->node->attributes, "not_cached"))
        return PROV_OK;
    va_start(arguments, format);
    vsnprintf(reason, sizeof reason, format, arguments);
    va_end(arguments);
    return prov__node_put(process->node, "not_cached",
                          prov__command_redact(process->state, reason));
}

/* The mode is hashed, so that a request is served only by a run that was guarded as it asks. */
static int choose_mode(prov_process *process)
{
    prov__command *c = process->state;
    prov_node *node = process->node;
    int64_t traced = c->flags & PROV_COMMAND_TRACE;
    int rc;

    if (c->flags & PROV_COMMAND_HERMETIC) {
        if ((rc = prov__sandbox_new(&c->sandbox, c)) < 0 ||
            (rc = prov__hermetic_environment(c)) < 0)
            return rc;
        return prov__node_put(node, "mode", json_string("hermetic"));
    }
    if (!traced && !(c->flags & PROV_COMMAND_NO_TRACE) &&
        (rc = prov__config_number(&traced, &process->store->core, "run.trace")) < 0)
        return rc;
    if (!traced)
        return PROV_OK;
    if ((rc = prov__trace_new(&c->trace)) < 0 ||
        (rc = prov__recipe_ignore(node, PROV__IGNORED_INPUTS, PROV__READ_LABELS "*")) < 0)
        return rc;
    return prov__node_put(
        node, "mode",
        json_sprintf("traced%s%s", c->flags & PROV_COMMAND_ALLOW_NETWORK ? ", network allowed" : "",
                     c->flags & PROV_COMMAND_ALLOW_INCOMPLETE ? ", incomplete allowed" : ""));
}

static int prepare(prov_process *process)
{
    const prov__ports *given = &process->node->incoming;
    int rc;

    for (size_t i = 0; i < given->count; i++)
        if (given->items[i].type & PROV_LINKS_INPUT &&
            (prov__starts_with(given->items[i].label, PROV__FILE_LABELS) ||
             prov__starts_with(given->items[i].label, PROV__READ_LABELS)))
            return prov__fail(PROV_EINVAL,
                              "labels that begin with '" PROV__FILE_LABELS
                              "' or '" PROV__READ_LABELS
                              "' are for a command's files; rename the input '%s'",
                              given->items[i].label);
    if ((rc = prov__recipe_ignore(process->node, PROV__IGNORED_INPUTS, PROV__FILE_LABELS "*")) <
            0 ||
        (rc = choose_mode(process)) < 0 || (rc = prov__outputs_declare(process)) < 0 ||
        (rc = prov__key_add_programs(process)) < 0 || (rc = prov__inputs_gather(process)) < 0)
        return rc;
    return prov__key_add_rest(process);
}

/* A step of a pipeline has read its inputs before it waits, and the other run may have written
 * them since. */
static int check_inputs_after_waiting(prov_process *process)
{
    char *change;
    int rc = prov__inputs_find_changed(&change, process);

    if (rc == PROV_OK && change)
        rc = prov__not_cached(process, "its inputs changed while it waited for another run");
    free(change);
    return rc;
}

int prov__command_claim(bool *won, prov_process *process)
{
    const prov__command *command = process->state;
    int rc;

    *won = false;
    if ((rc = prov__outputs_declare(process)) < 0)
        return rc;
    if ((rc = prov__outputs_try_claim(won, process)) < 0)
        return rc;
    if (*won && command->claim.has_waited && process->phase == PROV__PREPARED)
        return check_inputs_after_waiting(process);
    return PROV_OK;
}

static int test_run(prov__verdict *verdict, prov_node **trace, prov__source *source,
                    prov_process *process)
{
    const prov__command *c = process->state;
    int status = prov_node_exit_status(source->node);

    if (status < 0 || status > 255 || !c->ok_status[status])
        return prov__reject(verdict, PROV__REASON_FAILED,
                            "node %" PRId64 " failed with exit status %d", source->node->id,
                            status);
    return c->trace ? prov__trace_test(verdict, trace, source, process) : PROV_OK;
}

int prov__command_screen(prov__verdict *verdict, prov__source *source, void *context)
{
    prov_node *trace = NULL;
    int rc = test_run(verdict, &trace, source, context);

    prov_node_free(trace);
    return rc < 0 || verdict->reason ? rc : prov__outputs_pick(verdict, source, context);
}

int prov__command_test(prov__verdict *verdict, prov__source *source, void *context)
{
    prov_node *trace = NULL;
    int rc = test_run(verdict, &trace, source, context);

    if (rc == PROV_OK && !verdict->reason &&
        (rc = prov__outputs_select(verdict, source, context)) == PROV_OK && trace)
        rc = prov__ports_add(&source->outputs, PROV_LINK_CREATE, PROV__TRACE_LABEL, trace);
    prov_node_free(trace);
    return rc;
}

static int begin(prov_process *process)
{
    prov__command *c = process->state;
    prov_node *node = process->node;
    int64_t limit;
    int rc;

    if (c->assumed.count > 0)
        return prov__fail(PROV_ENOTFOUND, "the temporary file '%s' is absent",
                          prov__name_shown(c->assumed.items[0].name));
    prov__restore_clear(&c->restore);
    prov__tree_clear(&c->results);
    for (size_t i = 0; i < c->outputs.count; i++)
        c->outputs.items[i].replaces_link = false;
    if ((rc = prov__placements_mark(&c->placements_mark, process->store)) < 0)
        return rc;
    if ((c->trace && (rc = prov__outputs_imply(process, NULL)) < 0) ||
        (rc = prov__config_number(&limit, &process->store->core, "run.copy_limit")) < 0 ||
        (rc = prov__node_hold_contents(node)) < 0 ||
        (rc = prov__tree_keep(&node->tree, &process->store->core, limit, PROV__CHECK_PRESENT)) < 0)
        return rc;
    /* A file that moved just now has been read anew. The node must be hashed as what it holds. */
    for (size_t i = 0; i < node->tree.count; i++)
        if (node->tree.items[i].origin && node->tree.items[i].origin->changed) {
            if (process->locked)
                prov__calculation_unlock(&process->store->core, &node->hash);
            process->locked = node->hashed = false;
        }
    return PROV_OK;
}

/* ---- A real run ---- */

static int judge_ending(prov__ending *ending, prov_process *process, const prov__exit *end)
{
    prov__command *c = process->state;
    int signal = end->signal                              ? end->signal
                 : prov__signal_interrupts(end->received) ? end->received
                                                          : 0;

    c->status = end->signal || (signal && end->status == 0) ? 128 + signal : end->status;
    ending->status = end->status;
    if (signal) {
        /* What it wrote before it stopped is still recorded. */
        prov__interruption_acknowledge(&process->store->core);
        ending->state = PROV_STATE_KILLED;
        ending->message = end->signal ? "ended by a signal" : "interrupted by a signal";
        return prov__node_put(process->node, "outcome", json_pack("{si}", "signal", signal));
    }
    if (end->received)
        return prov__not_cached(process, "it was sent signal %d", end->received);
    if (end->lingering)
        return prov__not_cached(process, "processes that it started were still running after the "
                                         "wait that the setting run.linger allows");
    return PROV_OK;
}

/* A job that ends late must not overwrite what a command that was given after it has left. */
static int spare_newer_outputs(prov_process *process)
{
    prov__command *c = process->state;

    for (size_t i = 0; i < c->outputs.count; i++) {
        prov__output *output = &c->outputs.items[i];
        int64_t later;
        int rc =
            prov__query_int(&later, PROV__DB(process->store),
                            "SELECT source FROM product CROSS JOIN link ON target = node AND type "
                            "= 4 WHERE path = ?1 AND source > ?2",
                            PROV__ARGS(arg_text(output->place.name), arg_int(process->node->id)));

        if (rc < 0)
            return rc;
        if ((output->excused = rc > 0 && process->resumed && access(output->place.path, F_OK) == 0))
            prov__notice(&process->store->core,
                         "'%s' stays as the later node %" PRId64
                         " left it; 'prov checkout' gives that of node %" PRId64,
                         output->place.name, later, process->node->id);
    }
    return PROV_OK;
}

/* From a hermetic command's private root or a job's folder, by way of the store. */
static int bring_outputs_home(prov_process *process)
{
    prov__command *c = process->state;
    int rc;

    /* A job gave up its claim when it was submitted. */
    if (process->submission && (rc = prov__outputs_claim(process)) < 0)
        return rc;
    if (process->submission && (rc = spare_newer_outputs(process)) < 0)
        return rc;

    if ((rc = prov__outputs_plan(process)) < 0 ||
        (rc = prov__restore_stage(&c->restore, &process->store->core)) < 0)
        return rc;
    return prov__outputs_restore(process);
}

static int guard(prov__launch *launch, prov_process *process)
{
    const prov__command *c = process->state;

    if (c->trace)
        return prov__trace_start(launch, process);
    if (c->flags & PROV_COMMAND_HERMETIC)
        return prov__hermetic_enter(launch, process);
    return c->sandbox ? prov__sandbox_protect(launch, process) : PROV_OK;
}

static int check_started(const prov__command *c, const prov__exit *end)
{
    if (end->observer_error) {
        prov_error_from_errno(end->observer_error, "cannot trace the command");
        return prov__fail(
            PROV_EUNSUPPORTED,
            "%s; tracing needs Linux 5.3, kernel.yama.ptrace_scope at most 1, no other "
            "tracer, and in a container the ptrace call; or use --no-trace and declare the files",
            prov_error_message());
    }
    if (end->start_error) {
        prov_error_from_errno(end->start_error, "cannot execute '%s'", c->arguments.items[0]);
        return end->start_error == ENOENT ? PROV_ENOPROGRAM : PROV_ENOEXEC;
    }
    return PROV_OK;
}

int prov__command_collect(prov__ending *ending, prov_process *process, const char *root)
{
    prov__command *c = process->state;
    const char *flaw;
    const prov__output *missing;
    char *moved = NULL;
    int rc = PROV_OK;

    /* A job had copies of its inputs. */
    if (!process->submission && (rc = prov__inputs_find_changed(&moved, process)) == PROV_OK &&
        moved)
        rc = prov__not_cached(process, "%s", moved);
    free(moved);
    if (rc < 0 || (rc = prov__streams_collect(&flaw, process)) < 0 ||
        (flaw && (rc = prov__not_cached(process, "%s", flaw)) < 0) ||
        (c->trace && (rc = prov__trace_collect(process)) < 0) ||
        (rc = prov__outputs_collect(&missing, process, root)) < 0 ||
        (c->trace && (rc = prov__outputs_check_unclaimed(process)) < 0))
        return rc;

    bool ended_well =
        ending->state == PROV_STATE_FINISHED && !ending->message && c->ok_status[ending->status];
    c->failed = !ended_well || missing;
    if (root && (rc = bring_outputs_home(process)) < 0)
        return rc;
    if (!ended_well)
        return PROV_OK;
    if (!missing)
        return ending->status ? prov__node_put(process->node, "reusable", json_true()) : PROV_OK;
    prov__failure_keep(&c->late,
                       prov__fail(PROV_ENOTFOUND,
                                  "the command did not make the output '%s'; check its name",
                                  prov__name_shown(missing->place.name)));
    ending->status = STATUS_OUTPUT_MISSING;
    ending->message = c->late.message;
    return PROV_OK;
}

static bool is_killed(void *process)
{
    return prov__check_not_killed(process) == PROV_ECANCELLED;
}

/* A hermetic run writes into a root of its own, and its outputs are then restored as on a hit. */
static int clear_outputs(prov_process *process)
{
    prov__command *command = process->state;
    char *assignment;
    int rc;

    if (command->outputs.count == 0)
        return PROV_OK;
    if (command->flags & PROV_COMMAND_HERMETIC)
        return prov__clearing_find_premade(process);
    if ((rc = prov__outer_runs_assignment(&assignment)) < 0)
        return rc;
    rc = prov__environment_put(&command->environment, assignment);
    free(assignment);
    if (rc < 0)
        return rc;
    return prov__clearing_begin(process);
}

static int execute(prov__ending *ending, prov_process *process)
{
    prov__command *c = process->state;
    prov__core *core = &process->store->core;
    prov__launch launch = {.program = c->program,
                           .folder = c->folder,
                           .arguments = c->final_arguments.items,
                           .streams = {c->stdin_fd},
                           .keep_fd = core->lock_fd,
                           .is_unwanted = is_killed,
                           .context = process,
                           .forward_signals = c->flags & PROV_COMMAND_FORWARD_SIGNALS};
    prov__exit end;
    int rc;

    if ((rc = prov__config_number(&launch.linger, core, "run.linger")) < 0 ||
        (rc = clear_outputs(process)) < 0 || (rc = prov__interruption_check(core)) < 0)
        return rc;
    launch.environment = c->environment.items;
    launch.linger *= PROV__SECOND;
    if ((rc = guard(&launch, process)) < 0 ||
        (rc = prov__streams_record(&end, process, launch)) < 0 ||
        (rc = check_started(c, &end)) < 0 || (rc = judge_ending(ending, process, &end)) < 0 ||
        (rc = prov__contents_hold(core)) < 0)
        return rc;
    rc = prov__command_collect(ending, process, c->sandbox ? c->sandbox->root : NULL);
    prov__contents_release(core);
    return rc;
}

int prov__command_link(prov_process *process)
{
    return prov__history_link(process, &process->node->tree, PROV__FILE_LABELS);
}

int prov__command_record(prov_process *process)
{
    const prov__command *c = process->state;
    int rc = c->trace ? prov__history_link(process, &c->trace->inputs, PROV__READ_LABELS) : PROV_OK;

    if (rc < 0 || c->auditing)
        return rc;
    if ((rc = prov__history_note_outputs(process)) < 0)
        return rc;

    /* A hit has not yet put its files in place. */
    if (process->node->cached_from_text[0])
        return PROV_OK;
    if (!process->submission && (rc = prov__outputs_check_shared(process)) < 0)
        return rc;
    return prov__outputs_record_placements(process);
}

static int deliver(prov_process *process, int rc)
{
    prov__command *c = process->state;
    prov__failure first = {0};
    int status = prov_node_exit_status(process->node);

    prov__failure_keep(&first, rc);
    if (process->hit) {
        c->status = status;
        rc = prov__failure_keep(&first, prov__outputs_restore_hit(process));
    } else {
        bool succeeded = rc == PROV_OK && status >= 0 && c->ok_status[status] && !c->failed;

        prov__interruption_acknowledge(&process->store->core);
        prov__failure_keep(&first, prov__clearing_finish(process, succeeded));
    }
    prov__restore_clear(&c->restore);

    /* The files are in order. A slow reader of the replay must hold up neither Ctrl-C nor others. */
    prov__process_stop_guarding(process);
    if (process->hit && rc == PROV_OK)
        prov__failure_keep(&first, prov__streams_replay(process));
    return first.code < 0 ? prov__failure_raise(&first) : prov__failure_raise(&c->late);
}

const prov__process_kind prov__command_kind = {.claim = prov__command_claim,
                                               .prepare = prepare,
                                               .accept_source = prov__command_test,
                                               .accept_metadata = prov__command_screen,
                                               .begin = begin,
                                               .on_node_stored = prov__command_link,
                                               .execute = execute,
                                               .on_outputs_stored = prov__command_record,
                                               .after_commit = deliver,
                                               .release = prov__command_free,
                                               .durable = true};

int prov_command_new(prov_process **out, prov_store *store, const prov_command *command)
{
    const unsigned known = PROV_COMMAND_ECHO | PROV_COMMAND_INHERIT_STDIN |
                           PROV_COMMAND_FORWARD_SIGNALS | PROV_COMMAND_TRACE |
                           PROV_COMMAND_NO_TRACE | PROV_COMMAND_ALLOW_NETWORK |
                           PROV_COMMAND_ALLOW_INCOMPLETE | PROV_COMMAND_HERMETIC;
    json_t *name = NULL;
    prov_command request;
    prov__command *c;
    char *type = NULL;
    int rc;

    if (!out || !store || !command)
        return prov__fail_null();
    *out = NULL;
    if ((rc = prov__sized_copy(&request, sizeof request, command, sizeof request, "prov_command")) <
            0 ||
        (rc = prov__flags_check(request.flags, known, "prov_command")) < 0)
        return rc;
    if (request.flags & PROV_COMMAND_TRACE &&
        request.flags & (PROV_COMMAND_HERMETIC | PROV_COMMAND_NO_TRACE))
        return prov__fail(PROV_EINVAL, "a command cannot be both traced and %s; choose one",
                          request.flags & PROV_COMMAND_HERMETIC ? "hermetic" : "not traced");
    if (!(c = calloc(1, sizeof *c)))
        return prov__fail_memory();
    c->findings = store->session->findings;
    if ((rc = prov__command_read(c, &request)) == PROV_OK)
        rc = (name = prov__command_redact(c, prov__path_leaf(c->arguments.items[0])))
                 ? prov__string_printf(&type, "command:%s", json_string_value(name))
                 : prov__fail_memory();
    if (rc == PROV_OK)
        rc = prov__process_new(out, store,
                               c->computer ? &prov__command_on_computer_kind : &prov__command_kind,
                               c, PROV_CALCULATION, "calculation.command", type);
    else
        prov__command_free(c);
    if (rc == PROV_OK)
        (*out)->defers_signals |= (request.flags & PROV_COMMAND_FORWARD_SIGNALS) != 0;
    json_decref(name);
    free(type);
    return rc;
}

prov__command *prov__command_of(const prov_process *process)
{
    return process && process->kind->release == prov__command_free ? process->state : NULL;
}

int prov_command_status(const prov_process *process)
{
    return prov__command_of(process) ? prov__command_of(process)->status : -1;
}
