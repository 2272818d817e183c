#include "pipeline/run/run_step.h"

#include <prov/explain.h>
#include <stdlib.h>

#include "base/signals.h"
#include "base/strings.h"
#include "file/folders.h"
#include "file/path.h"
#include "node/attributes.h"
#include "node/node.h"
#include "pipeline/read/values.h"
#include "pipeline/run/leftovers.h"
#include "pipeline/run/too_early.h"
#include "pipeline/step_command.h"
#include "process/takeover.h"

/* A command that a signal killed has this status plus the signal's number. */
#define SIGNAL_STATUS_BASE 128

static const prov__step *step_of(const prov__step_run *run)
{
    return &run->scheduler->make->pipeline->steps.items[run->index];
}

static void free_process(prov__step_run *run)
{
    prov_process_free(run->process);
    run->process = NULL;
}

/* ---- Preparing ---- */

/* `field` is the step's list of outputs: "out" or "temporary". */
static int make_parents_of_outputs(const prov__step *step, const char *field)
{
    const json_t *outputs = json_object_get(step->keys, field);
    int rc = PROV_OK;

    for (size_t i = 0; i < json_array_size(outputs) && rc == PROV_OK; i++) {
        char *path = NULL;

        rc = prov__path_absolute(&path, step->folder, prov__item(outputs, i));
        if (rc == PROV_OK)
            rc = prov__make_parents(path);
        free(path);
    }
    return rc;
}

/* Readies the step's folders, and gives it a process. The caller holds prepare_lock. */
static int set_up(prov__step_run *run)
{
    const prov__scheduler *scheduler = run->scheduler;
    const prov__make *make = scheduler->make;
    const prov__step *step = step_of(run);
    int rc;

    if ((rc = prov__make_folders(step->folder)) < 0)
        return rc;
    if ((rc = make_parents_of_outputs(step, "out")) < 0)
        return rc;
    if ((rc = make_parents_of_outputs(step, "temporary")) < 0)
        return rc;
    if ((rc = prov__leftovers_remove(make->pipeline, step, run->store)) < 0)
        return rc;

    if ((rc = prov__step_command(&run->process, make, run->index, run->store)) < 0)
        return rc;
    if ((rc = prov_process_set_caller(run->process, scheduler->workflow, NULL)) < 0)
        return rc;
    prov__step_set_output(run->process, scheduler->live_output ? make->options.output : NULL);
    return PROV_OK;
}

/* Sets the step up and reads its inputs. Unless `current` is NULL, it also finds out whether the
 * step has nothing to do. */
static int prepare(bool *current, prov__step_run *run)
{
    prov__scheduler *scheduler = run->scheduler;

    pthread_mutex_lock(&scheduler->prepare_lock);
    pthread_mutex_lock(&scheduler->state_lock);
    scheduler->make->progress[run->index].began_at = scheduler->make->clock;
    pthread_mutex_unlock(&scheduler->state_lock);

    int rc = set_up(run);
    if (rc == PROV_OK && current)
        rc = prov__step_is_current(current, scheduler->make, run->index, run->process);
    else if (rc == PROV_OK)
        rc = prov__step_prepare(run->process);
    pthread_mutex_unlock(&scheduler->prepare_lock);
    return rc;
}

/* ---- Ending ---- */

static prov_step_state ending_state(const prov__step_run *run, int rc)
{
    bool cached_only = (run->scheduler->make->options.flags & PROV_MAKE_CACHED_ONLY) != 0;

    if (rc == PROV_EPENDING)
        return cached_only ? PROV_STEP_WAITING : PROV_STEP_DETACHED;
    if (rc < 0 || !prov__step_succeeded(run->process))
        return PROV_STEP_FAILED;
    return prov__step_was_hit(run->process) ? PROV_STEP_CACHED : PROV_STEP_RAN;
}

static int explain_failure(char **message, prov_process *process)
{
    const char *exit_message = prov__node_text(prov_process_node(process), "exit_message");

    if (exit_message)
        return prov__string_set(message, exit_message);
    return prov__string_printf(message, "exit status %d", prov_command_status(process));
}

static int explain_miss(char **message, prov_node *node)
{
    const char *not_cached = prov__node_text(node, "not_cached");
    json_t *why = NULL;
    char *text = NULL;

    if (not_cached)
        return prov__string_printf(message, "not cached: %s", not_cached);

    int rc = prov_node_why(&text, node);
    if (rc == PROV_OK)
        rc = prov_json_parse(&why, text, NULL);
    if (rc == PROV_OK)
        rc = prov__string_set(message, json_string_value(json_object_get(why, "message")));
    json_decref(why);
    free(text);
    return rc;
}

/* The message for a step's report, which the caller frees. NULL for a hit, or if it cannot be
 * had. */
static char *explain(prov_process *process, prov_step_state state, int rc)
{
    char *message = NULL;

    if (rc < 0)
        (void)prov__string_set(&message, prov_error_message());
    else if (state == PROV_STEP_FAILED)
        (void)explain_failure(&message, process);
    else if (state == PROV_STEP_RAN)
        (void)explain_miss(&message, prov_process_node(process));
    return message;
}

/* In doubt it is false, which only costs the user a line. */
static bool is_first_cached_run(const prov_node *node)
{
    bool has_namesake;

    if (prov__node_text(node, "not_cached"))
        return false;

    int rc = prov__query_exists(&has_namesake, PROV__DB(node->store),
                                "SELECT 1 FROM node"
                                " WHERE type = 'calculation.command' AND label <> '' AND label = ?1"
                                "  AND id < ?2",
                                PROV__ARGS(arg_text(prov_node_label(node)), arg_int(node->id)));
    return rc == PROV_OK && !has_namesake;
}

static bool was_interrupted(prov_process *process, int rc)
{
    if (rc == PROV_ECANCELLED)
        return true;
    return prov_node_state(prov_process_node(process)) == PROV_STATE_KILLED &&
           prov__signal_interrupts(prov_command_status(process) - SIGNAL_STATUS_BASE);
}

static void report_ending(const prov__step_run *run, prov_step_state state, const char *message)
{
    prov__scheduler *scheduler = run->scheduler;
    prov__step_ending ending = {
        .index = run->index,
        .state = state,
        .message = message,
        .node = prov_process_node(run->process),
    };

    if (run->process && scheduler->make->options.output && !scheduler->live_output) {
        ending.stdout_node = prov__step_stream(run->process, "stdout");
        ending.stderr_node = prov__step_stream(run->process, "stderr");
    }
    prov__callbacks_report_ending(&scheduler->callbacks, &ending, run->store);
}

/* Turns a failure into a wait, with a new message, if the step may only have run too early. */
static prov_step_state hold_or_fail(char **message, const prov__step_run *run, int rc)
{
    prov__progress *progress = &run->scheduler->make->progress[run->index];
    char *lack =
        *message ? prov__step_find_lack(run->scheduler, run->index, run->process, rc) : NULL;

    if (!lack)
        return PROV_STEP_FAILED;

    progress->held_failure = *message;
    (void)prov__string_printf(message, "%s, but %s", progress->held_failure, lack);
    free(lack);
    return PROV_STEP_WAITING;
}

static void note_outcome(const prov__step_run *run, bool interrupted)
{
    prov__scheduler *scheduler = run->scheduler;
    prov__make *make = scheduler->make;
    prov__progress *progress = &make->progress[run->index];
    int rc = prov__step_note_result(progress, run->process);

    pthread_mutex_lock(&scheduler->state_lock);
    prov__failure_keep(&scheduler->error, rc);
    scheduler->interrupted |= interrupted;
    if (prov_node_id(prov_process_node(run->process)) != 0) {
        progress->changed_before = progress->changed_at;
        progress->changed_at = ++make->clock;
    }

    /* The round ends, so that no step takes its outputs before the clash is looked into. */
    if (progress->record && prov__step_had_rival(run->process))
        scheduler->stopping = true;
    pthread_mutex_unlock(&scheduler->state_lock);
}

/* Reports a step whose work has ended with `rc`, and frees its process, if it got one. */
static prov_step_state finish(prov__step_run *run, int rc)
{
    prov__scheduler *scheduler = run->scheduler;
    prov__progress *progress = &scheduler->make->progress[run->index];
    prov__ids *outputs = &progress->outputs;
    prov_step_state state = ending_state(run, rc);
    char *message = explain(run->process, state, rc);

    if (state == PROV_STEP_RAN && progress->must_run)
        (void)prov__string_set(&message, progress->must_run);
    prov__string_set(&progress->must_run, NULL);
    progress->is_new =
        state == PROV_STEP_RAN && is_first_cached_run(prov_process_node(run->process));

    outputs->count = 0;
    if (state == PROV_STEP_CACHED || state == PROV_STEP_RAN)
        prov__step_list_outputs(outputs, run->process);

    /* A step that someone has killed is a failure like any other. */
    bool stopped = was_interrupted(run->process, rc);
    bool interrupted = stopped && !(run->process && prov__process_was_killed_alone(run->process));
    if (state == PROV_STEP_FAILED && !stopped && !run->is_remake)
        state = hold_or_fail(&message, run, rc);
    note_outcome(run, interrupted);

    report_ending(run, state, message);
    free_process(run);
    free(message);
    return state;
}

/* ---- Starting, and making temporary files again ----
 * The two call each other, since a step that is remade may lack temporary files too. */

static int remake_needed_steps(const prov__step_run *run);

static int launch(const prov__step_run *run)
{
    void *context = run->scheduler->make->options.context;

    /* Another step waits for a remake's files, so even a job is seen to its end here. */
    if (run->is_remake)
        return prov_process_run(run->process, context);
    return prov__step_start(run->process, context);
}

/* `rc` is the result of preparing the step. The first attempt goes without the deleted temporary
 * files, which a hit does not need. */
static int start(prov__step_run *run, int rc)
{
    if (rc == PROV_OK)
        rc = launch(run);
    if (!prov__step_lacks_temporaries(run->process, rc))
        return rc;

    free_process(run);
    if ((rc = remake_needed_steps(run)) < 0)
        return rc;
    if ((rc = prepare(NULL, run)) < 0)
        return rc;
    return launch(run);
}

/* Brings back a step's deleted temporary files, if it has any. The caller holds remake_lock. */
static int remake(prov__scheduler *scheduler, size_t index, prov_store *store)
{
    prov__step_run run = {
        .scheduler = scheduler,
        .index = index,
        .store = store,
        .is_remake = true,
    };
    const prov__step *step = step_of(&run);
    prov__tree *deleted = &scheduler->make->progress[index].deleted_temporaries;

    if (deleted->count == 0)
        return PROV_OK;

    prov__callbacks_report(&scheduler->callbacks, index, PROV_STEP_RUNNING);
    int rc = prepare(NULL, &run);
    if (rc == PROV_OK)
        prov__step_set_detached(run.process, false);
    rc = start(&run, rc);

    bool same_bytes = rc == PROV_OK && prov__step_made_files(run.process, deleted);
    if (finish(&run, rc) == PROV_STEP_FAILED)
        return prov__fail(PROV_EFAILED, "'%s' could not make its temporary files again",
                          step->name);

    /* Another step that needs this one may have been judged by the old bytes. */
    pthread_mutex_lock(&scheduler->prepare_lock);
    if (!same_bytes && step->after.count > 1)
        scheduler->irreproducible = step->name;
    prov__tree_clear(deleted);
    pthread_mutex_unlock(&scheduler->prepare_lock);
    return PROV_OK;
}

static int remake_each(const prov__step_run *run, const prov__ids *steps)
{
    int rc;

    for (size_t i = 0; i < steps->count; i++)
        if ((rc = remake(run->scheduler, (size_t)steps->items[i], run->store)) < 0)
            return rc;
    return PROV_OK;
}

static int remake_needed_steps(const prov__step_run *run)
{
    const prov__ids *needed = &step_of(run)->before;

    /* Within a remake, this thread holds the lock already. */
    if (run->is_remake)
        return remake_each(run, needed);

    pthread_mutex_lock(&run->scheduler->remake_lock);
    int rc = remake_each(run, needed);
    pthread_mutex_unlock(&run->scheduler->remake_lock);
    return rc;
}

static prov_step_state finish_if_ended(prov__step_run *run, int rc)
{
    if (rc == PROV_OK && !prov__step_has_ended(run->process))
        return PROV_STEP_RUNNING;
    return finish(run, rc);
}

/* A step that was done before, and that has been reported so, keeps that state. */
static prov_step_state end_as_current(const prov__step_run *run)
{
    const prov__progress *progress = &run->scheduler->make->progress[run->index];

    if (progress->counted && prov__state_is_done(progress->earlier_state))
        return progress->earlier_state;
    prov__callbacks_report(&run->scheduler->callbacks, run->index, PROV_STEP_UP_TO_DATE);
    return PROV_STEP_UP_TO_DATE;
}

typedef enum turn {
    TURN_CHECK,  /* the step is checked, and does what work it has */
    TURN_STANDS, /* it ended before, and nothing that it needs has changed since */
    TURN_HALTED
} turn;

static turn choose_turn(const prov__step_run *run)
{
    const prov__make *make = run->scheduler->make;
    const prov__progress *progress = &make->progress[run->index];
    turn choice = TURN_CHECK;

    pthread_mutex_lock(&run->scheduler->state_lock);
    if (progress->earlier_state != PROV__STEP_UNDECIDED && !progress->doubt &&
        !prov__make_find_changed_need(make, run->index))
        choice = TURN_STANDS;
    else if (prov__make_is_halted(make, run->index))
        choice = TURN_HALTED;
    pthread_mutex_unlock(&run->scheduler->state_lock);
    return choice;
}

prov_step_state prov__step_run_begin(prov__step_run *run)
{
    prov__callbacks *callbacks = &run->scheduler->callbacks;
    prov__progress *progress = &run->scheduler->make->progress[run->index];
    turn choice = choose_turn(run);
    bool current = false;

    if (choice == TURN_HALTED)
        return PROV__STEP_UNDECIDED;
    if (choice == TURN_STANDS && prov__state_is_done(progress->earlier_state))
        return end_as_current(run);
    if (choice == TURN_STANDS)
        return progress->earlier_state;

    prov__string_set(&progress->doubt, NULL);
    prov__string_set(&progress->held_failure, NULL);

    int rc = prepare(&current, run);
    if (current)
        rc = prov__step_give_name(progress, run->process, run->scheduler->workflow);
    if (current && rc == PROV_OK) {
        free_process(run);
        return end_as_current(run);
    }

    prov__callbacks_report(callbacks, run->index, PROV_STEP_RUNNING);
    rc = start(run, rc);
    return finish_if_ended(run, rc);
}

prov_step_state prov__step_run_poll(prov__step_run *run, bool detach)
{
    if (detach)
        prov__step_set_detached(run->process, true);

    int rc = prov__step_poll(run->process);
    return finish_if_ended(run, rc);
}
