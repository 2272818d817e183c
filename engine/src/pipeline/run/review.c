#include "pipeline/run/review.h"

#include <stdlib.h>

#include "base/strings.h"
#include "pipeline/run/learn.h"
#include "pipeline/run/survey.h"
#include "pipeline/step_command.h"

static const prov__ids *needs_of(const prov__make *make, size_t index)
{
    return &make->pipeline->steps.items[index].before;
}

/* ---- Making steps pending again ---- */

static bool has_pending_need(const prov__make *make, size_t index)
{
    const prov__ids *before = needs_of(make, index);

    for (size_t i = 0; i < before->count; i++)
        if (prov__make_is_pending(make, (size_t)before->items[i]))
            return true;
    return false;
}

static bool needs_deleted_temporaries(const prov__make *make, size_t index)
{
    const prov__ids *before = needs_of(make, index);

    for (size_t i = 0; i < before->count; i++)
        if (make->progress[before->items[i]].deleted_temporaries.count > 0)
            return true;
    return false;
}

/* The step did without some files, which may have turned out to be no side files. */
static int doubt_overlooked(prov__make *make, size_t index)
{
    const char *path = prov__step_find_wrongly_overlooked(make, index);

    if (!path || make->progress[index].doubt)
        return PROV_OK;

    return prov__string_printf(&make->progress[index].doubt, "another run replaced '%s'",
                               prov__make_shown(make, path));
}

static void reopen_if_need_be(prov__make *make, size_t index)
{
    prov__progress *progress = &make->progress[index];

    if (progress->doubt || prov__make_find_changed_need(make, index) ||
        has_pending_need(make, index)) {
        progress->earlier_state = progress->state;
        progress->state = PROV__STEP_UNDECIDED;
    }
}

typedef int doubt_fn(prov__make *make, size_t index, prov_store *store);

/* `doubt` may be NULL. A job that goes on alone is for the next make to judge. */
static int reopen_steps(prov__make *make, prov_store *store, doubt_fn *doubt)
{
    const prov__ids *order = &make->pipeline->order;

    for (size_t i = 0; i < order->count; i++) {
        size_t index = (size_t)order->items[i];
        prov_step_state state = make->progress[index].state;
        int rc;

        if (state == PROV__STEP_UNDECIDED || state == PROV_STEP_DETACHED)
            continue;
        if ((rc = doubt_overlooked(make, index)) < 0)
            return rc;
        if (doubt && !make->progress[index].doubt && (rc = doubt(make, index, store)) < 0)
            return rc;
        reopen_if_need_be(make, index);
    }
    return PROV_OK;
}

/* ---- Before any step has run ---- */

/* If every step is current as the files stand, their order does not matter. */
static bool all_is_current(const prov__make *make)
{
    for (size_t i = 0; i < make->pipeline->steps.count; i++) {
        const prov__progress *progress = &make->progress[i];

        if (progress->state != PROV_STEP_UP_TO_DATE || progress->overlooked.count > 0 ||
            progress->has_logs)
            return false;
    }
    return true;
}

static bool deserves_new_survey(const prov__make *make, size_t index)
{
    const prov__progress *progress = &make->progress[index];
    const prov__ids *before = needs_of(make, index);

    for (size_t i = 0; i < before->count; i++)
        if (!make->progress[before->items[i]].surveyed)
            return true;

    /* It was judged without the deleted temporary files that it was seen to read. */
    return before->count > progress->known_needs && needs_deleted_temporaries(make, index);
}

/* Returns whether there are any. */
static bool mark_for_new_survey(prov__make *make)
{
    const prov__ids *order = &make->pipeline->order;
    bool any = false;

    for (size_t i = 0; i < order->count; i++) {
        size_t index = (size_t)order->items[i];
        prov__progress *progress = &make->progress[index];

        if (!prov__make_is_pending(make, index))
            continue;
        if (deserves_new_survey(make, index))
            progress->surveyed = false;
        any |= !progress->surveyed;
    }
    return any;
}

int prov__make_review_first(prov__make *make, prov_store *store)
{
    int rc;

    do {
        if ((rc = prov__survey(make, store)) < 0 || all_is_current(make))
            return rc;
        if ((rc = prov__make_learn(make, store)) < 0)
            return rc;
    } while (mark_for_new_survey(make));

    return reopen_steps(make, store, NULL);
}

/* ---- After a round ---- */

static bool others_changed_files(const prov__make *make, size_t index)
{
    const prov__progress *progress = &make->progress[index];
    int64_t own_changes = progress->changed_at > progress->began_at ? 1 : 0;

    return make->clock - progress->began_at > own_changes;
}

/* The order covers the writes that are known. This also finds those of steps that are not watched,
 * and those whose need was dropped from a cycle. */
static int doubt_inputs(prov__make *make, size_t index, prov_store *store)
{
    prov__progress *progress = &make->progress[index];
    bool is_done = prov__state_is_done(progress->state);

    if (needs_of(make, index)->count > progress->known_needs &&
        needs_deleted_temporaries(make, index))
        return prov__string_set(&progress->doubt, "it takes a temporary file");
    if (!others_changed_files(make, index))
        return PROV_OK;

    /* It never started, and what it lacked may be there now. */
    if (progress->state == PROV_STEP_WAITING && !progress->record)
        return prov__string_set(&progress->doubt, "other steps have made files");

    /* It is checked at its turn if the step that it needs does anything. */
    if (is_done && prov__make_find_changed_need(make, index))
        return PROV_OK;
    return prov__step_recheck(&progress->doubt, make, index, store);
}

int prov__make_review_again(prov__make *make, prov_store *store)
{
    int rc;

    if ((rc = prov__make_learn(make, store)) < 0)
        return rc;

    prov__memo *outer_memo = prov__make_swap_memo(store, &make->memo);
    prov__make_keep_findings(store);
    rc = reopen_steps(make, store, doubt_inputs);
    prov__make_drop_findings(store);
    prov__make_swap_memo(store, outer_memo);
    return rc;
}
