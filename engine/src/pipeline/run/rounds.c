#include "pipeline/run/rounds.h"

#include <prov/node.h>
#include <stdio.h>

#include "base/buffer.h"
#include "base/error.h"
#include "pipeline/run/learn.h"
#include "pipeline/run/review.h"
#include "pipeline/run/schedule.h"
#include "value/value.h"

/* How many rounds in a row may go by with no step done for the first time and no need learned. */
#define IDLE_ROUNDS_MAX 2

#define UNSETTLED_STEPS_NAMED 3

/* ---- Whether to go on ---- */

static bool needs_are_done(const prov__make *make, size_t index)
{
    const prov__ids *before = &make->pipeline->steps.items[index].before;

    for (size_t i = 0; i < before->count; i++)
        if (!prov__state_is_done(make->progress[before->items[i]].state))
            return false;
    return true;
}

static bool is_held(const prov__make *make, size_t index)
{
    return make->progress[index].state == PROV_STEP_WAITING && make->progress[index].held_failure;
}

/* A sweep goes on once its failed points are to be tried again. */
static int renew_halted_rules(prov__make *make)
{
    int rc;

    json_object_clear(make->halted_rules);
    for (size_t i = 0; i < make->pipeline->steps.count; i++)
        if (is_held(make, i) && (rc = prov__make_halt_rule(make, i)) < 0)
            return rc;
    return PROV_OK;
}

static bool has_ready_step(const prov__make *make)
{
    for (size_t i = 0; i < make->pipeline->steps.count; i++)
        if (prov__make_is_pending(make, i) && needs_are_done(make, i) &&
            !prov__make_is_halted(make, i))
            return true;
    return false;
}

static int note_gain(json_t *gains, size_t step, size_t maker)
{
    char key[2 * sizeof "18446744073709551615"];

    snprintf(key, sizeof key, "%zu %zu", step, maker);
    return prov__value_set(gains, key, json_true());
}

/* The keys of `gains` stand for each step that has been done, and for each need that a step had when
 * it was taken up again. There are only so many of those, and so the rounds end. */
static int note_gains(json_t *gains, const prov__make *make)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < make->pipeline->steps.count && rc == PROV_OK; i++) {
        const prov__progress *progress = &make->progress[i];
        const prov__ids *before = &make->pipeline->steps.items[i].before;

        if (prov__state_is_done(progress->state) || prov__state_is_done(progress->earlier_state))
            rc = note_gain(gains, i, i);
        for (size_t k = 0; k < before->count && rc == PROV_OK && prov__make_is_pending(make, i);
             k++)
            rc = note_gain(gains, i, (size_t)before->items[k]);
    }
    return rc;
}

static int fail_unsettled(const prov__make *make)
{
    const prov__ids *order = &make->pipeline->order;
    prov__buffer text = {0};
    size_t named = 0;

    for (size_t at = 0; at < order->count && named < UNSETTLED_STEPS_NAMED; at++) {
        size_t i = (size_t)order->items[at];
        const prov__step *step = &make->pipeline->steps.items[i];
        const prov__step *need = prov__make_find_changed_need(make, i);
        const char *doubt = make->progress[i].doubt;

        if (!prov__make_is_pending(make, i))
            continue;
        named++;
        if (doubt)
            prov__buffer_printf(&text, "after '%s' ran, %s; ", step->name, doubt);
        else if (need)
            prov__buffer_printf(&text, "'%s' needs '%s'; ", step->name, need->name);
        else
            prov__buffer_printf(&text, "'%s' must then follow; ", step->name);
    }

    int rc = prov__fail(PROV_ESTATE,
                        "the steps form a cycle that does not settle: %slet no step write what an "
                        "earlier one uses",
                        text.bytes && !text.failed ? text.bytes : "");
    prov__buffer_clear(&text);
    return rc;
}

/* Whether some step has failed, and not through the fault of another. */
static bool has_plain_failure(const prov__make *make)
{
    for (size_t i = 0; i < make->pipeline->steps.count; i++)
        if (make->progress[i].state == PROV_STEP_FAILED && !make->progress[i].doubt)
            return true;
    return false;
}

/* Fails if the make is to stop. Even then it learns from the round, which may have left results
 * that must not serve. */
static int run_round(prov__make *make, prov_process *workflow, prov_store *store)
{
    prov__failure failure = {0};
    int rc = prov__failure_keep(&failure, prov__schedule(make, workflow, store));

    if (rc == PROV_OK || (rc == PROV_EFAILED && (make->options.flags & PROV_MAKE_KEEP_GOING)))
        return PROV_OK;
    if (prov__make_learn(make, store) == PROV_OK && rc == PROV_EFAILED && !has_plain_failure(make))
        return PROV_OK;
    return prov__failure_raise(&failure);
}

/* ---- The end ---- */

/* No step is left that could make what these lack. */
static void fail_held_steps(prov__make *make, prov_store *store)
{
    for (size_t i = 0; i < make->pipeline->steps.count; i++) {
        prov__progress *progress = &make->progress[i];
        prov_node *node = NULL;

        if (!is_held(make, i) || !needs_are_done(make, i))
            continue;
        if (progress->record)
            (void)prov_node_load_id(&node, store, progress->record);
        progress->state = PROV_STEP_FAILED;
        prov__make_report(make, i, PROV_STEP_FAILED, progress->held_failure, node);
        prov_node_free(node);
    }
}

/* A step that this one needs and that has failed, or that waits for one that has; or NULL. */
static const prov__step *find_broken_need(const prov__make *make, size_t index)
{
    const prov__ids *before = &make->pipeline->steps.items[index].before;

    for (size_t i = 0; i < before->count; i++) {
        prov_step_state state = make->progress[before->items[i]].state;

        if (state == PROV_STEP_FAILED || state == PROV_STEP_WAITING)
            return &make->pipeline->steps.items[before->items[i]];
    }
    return NULL;
}

/* Takes back the success of steps that turn out to have used what a failed step left, or whose
 * work is in doubt and will not be done again. */
static void report_unfounded(prov__make *make)
{
    const prov__ids *order = &make->pipeline->order;

    for (size_t i = 0; i < order->count; i++) {
        size_t index = (size_t)order->items[i];
        prov__progress *progress = &make->progress[index];
        const prov__step *need = find_broken_need(make, index);
        char message[PROV__MESSAGE_SIZE];

        if (!prov__state_is_done(progress->state) || !(need || progress->doubt))
            continue;
        if (need)
            snprintf(message, sizeof message,
                     "it needs '%s', which has not succeeded, so do not trust its outputs",
                     need->name);
        progress->state = PROV_STEP_WAITING;
        prov__make_report(make, index, PROV_STEP_WAITING, need ? message : progress->doubt, NULL);
    }
}

static void report_unstarted(prov__make *make)
{
    const prov__ids *order = &make->pipeline->order;

    for (size_t i = 0; i < order->count; i++) {
        size_t index = (size_t)order->items[i];
        prov__progress *progress = &make->progress[index];

        if (!prov__make_is_pending(make, index))
            continue;

        /* Its failure stands, as it was not tried again. */
        if (progress->earlier_state == PROV_STEP_FAILED)
            progress->state = PROV_STEP_FAILED;
        else
            prov__make_report(make, index, PROV_STEP_WAITING, NULL, NULL);
    }
}

static size_t count_steps(const prov__make *make, prov_step_state state)
{
    size_t count = 0;

    for (size_t i = 0; i < make->pipeline->steps.count; i++)
        if (make->progress[i].state == state)
            count++;
    return count;
}

static int overall_result(const prov__make *make)
{
    size_t failed = count_steps(make, PROV_STEP_FAILED);
    size_t detached = count_steps(make, PROV_STEP_DETACHED);

    if (failed > 0)
        return prov__fail(PROV_EFAILED, "%zu step%s failed", failed, failed > 1 ? "s" : "");
    if (make->refusal)
        return prov__fail(PROV_ESTATE, "%s", make->refusal);
    if (detached > 0)
        return prov__fail(PROV_EPENDING, "%zu job%s detached", detached,
                          detached > 1 ? "s are" : " is");
    return PROV_OK;
}

/* ---- The rounds ---- */

static int run_until_settled(json_t *gains, prov__make *make, prov_process *workflow,
                             prov_store *store)
{
    for (int idle_rounds = 0; idle_rounds <= IDLE_ROUNDS_MAX;) {
        size_t gains_before = json_object_size(gains);
        int rc;

        if ((rc = run_round(make, workflow, store)) < 0)
            return rc;
        if ((rc = prov__make_review_again(make, store)) < 0)
            return rc;
        if ((rc = renew_halted_rules(make)) < 0)
            return rc;
        if (!has_ready_step(make)) {
            fail_held_steps(make, store);
            return PROV_OK;
        }

        if ((rc = note_gains(gains, make)) < 0)
            return rc;
        idle_rounds = json_object_size(gains) > gains_before ? 0 : idle_rounds + 1;
    }
    return fail_unsettled(make);
}

int prov__make_run_rounds(prov__make *make, prov_process *workflow, prov_store *store)
{
    json_t *gains = json_object();
    prov__failure failure = {0};
    int rc = run_until_settled(gains, make, workflow, store);

    json_decref(gains);
    if (rc != PROV_EFAILED)
        prov__failure_keep(&failure, rc);

    report_unstarted(make);
    if (count_steps(make, PROV_STEP_FAILED) > 0)
        report_unfounded(make);
    if (failure.code < 0)
        return prov__failure_raise(&failure);
    return overall_result(make);
}
