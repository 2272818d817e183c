#include "pipeline/plan/order.h"

#include <stdlib.h>

#include "base/buffer.h"
#include "base/error.h"
#include "pipeline/plan/inputs.h"
#include "pipeline/read/document.h"

#define NEEDS_MAX            10000000
#define CYCLE_TEXT_BYTES_MAX 600

/* ---- Connecting the steps ---- */

static int add_need(prov_pipeline *pipeline, int64_t needer, int64_t maker)
{
    prov__ids *after = &pipeline->steps.items[maker].after;
    int rc;

    /* One step's needs are all added together, so a repeat can only be the last item. */
    bool is_repeat = after->count > 0 && after->items[after->count - 1] == needer;
    if (is_repeat || maker == needer)
        return PROV_OK;

    if ((rc = prov__ids_add(after, needer)) < 0)
        return rc;
    return prov__ids_add(&pipeline->steps.items[needer].before, maker);
}

static int connect_steps(prov_pipeline *pipeline)
{
    prov__ids makers = {0};
    size_t total = 0;
    int rc = PROV_OK;

    for (size_t index = 0; index < pipeline->steps.count; index++) {
        prov__step *step = &pipeline->steps.items[index];

        makers.count = 0;
        if ((rc = prov__step_find_needs(&makers, pipeline, step)) < 0)
            goto done;

        total += makers.count;
        if (total > NEEDS_MAX) {
            rc = prov__fail_at(pipeline, PROV_ELIMIT, PROV__AT("steps", step->rule),
                               "the steps need each other in more than %d ways; gather a sweep in "
                               "one step first",
                               NEEDS_MAX);
            goto done;
        }

        for (size_t i = 0; i < makers.count; i++)
            if ((rc = add_need(pipeline, (int64_t)index, makers.items[i])) < 0)
                goto done;
    }

done:
    prov__ids_clear(&makers);
    return rc;
}

/* ---- Sorting them ----
 * `unmet` counts, for each step, how many of those that it needs are not yet in the order. */

/* A step that could not be put in order always needs another such step. */
static size_t first_unmet_need(const prov_pipeline *pipeline, const size_t *unmet, size_t index)
{
    const int64_t *need = pipeline->steps.items[index].before.items;

    while (unmet[*need] == 0)
        need++;
    return (size_t)*need;
}

/* Two walks follow the unmet needs, one twice as fast as the other. They meet on a cycle. */
static size_t find_step_on_cycle(const prov_pipeline *pipeline, const size_t *unmet)
{
    size_t slow = 0;

    while (unmet[slow] == 0)
        slow++;

    size_t fast = first_unmet_need(pipeline, unmet, slow);
    while (fast != slow) {
        slow = first_unmet_need(pipeline, unmet, slow);
        fast = first_unmet_need(pipeline, unmet, fast);
        fast = first_unmet_need(pipeline, unmet, fast);
    }
    return slow;
}

static int fail_cycle(const prov_pipeline *pipeline, const size_t *unmet)
{
    const prov__step *steps = pipeline->steps.items;
    size_t start = find_step_on_cycle(pipeline, unmet);
    size_t at = start;
    prov__buffer text = {0};

    do {
        prov__buffer_printf(&text, "'%s' needs ", steps[at].name);
        at = first_unmet_need(pipeline, unmet, at);
    } while (at != start && text.size < CYCLE_TEXT_BYTES_MAX);

    const char *omission = at == start ? "" : "... ";
    int rc = prov__fail_at(pipeline, PROV_EINVAL, PROV__AT("steps", steps[start].rule),
                           "the steps form a cycle: %s%s'%s'; take out one of these inputs",
                           text.failed ? "" : text.bytes, omission, steps[start].name);
    prov__buffer_clear(&text);
    return rc;
}

static int sort_steps(prov_pipeline *pipeline, size_t *unmet)
{
    prov__ids *order = &pipeline->order;
    int rc;

    for (size_t i = 0; i < pipeline->steps.count; i++) {
        unmet[i] = pipeline->steps.items[i].before.count;
        if (unmet[i] == 0 && (rc = prov__ids_add(order, (int64_t)i)) < 0)
            return rc;
    }

    /* The order grows as it is walked. */
    for (size_t i = 0; i < order->count; i++) {
        const prov__ids *after = &pipeline->steps.items[order->items[i]].after;

        for (size_t k = 0; k < after->count; k++) {
            int64_t needer = after->items[k];

            unmet[needer]--;
            if (unmet[needer] == 0 && (rc = prov__ids_add(order, needer)) < 0)
                return rc;
        }
    }

    if (order->count < pipeline->steps.count)
        return fail_cycle(pipeline, unmet);
    return PROV_OK;
}

int prov__pipeline_order(prov_pipeline *pipeline)
{
    int rc;

    if ((rc = connect_steps(pipeline)) < 0)
        return rc;

    size_t *unmet = calloc(pipeline->steps.count + 1, sizeof *unmet);
    if (!unmet)
        return prov__fail_memory();

    rc = sort_steps(pipeline, unmet);
    free(unmet);
    return rc;
}
