#include "pipeline/plan/reorder.h"

#include <stdlib.h>

#include "base/error.h"

typedef enum walk_mark {
    UNVISITED,
    ON_PATH,
    PLACED
} walk_mark;

/* A walk in depth along the needs. Each step on the path needs the one after it. */
typedef struct walk {
    prov_pipeline *pipeline;
    prov__needs *needs;
    walk_mark *marks; /* for each step */
    size_t *cursors;  /* for each step, the first of its needs that is not yet dealt with */
    size_t *path;
    size_t depth;
} walk;

/* NULL if the step has no more. */
static prov__need *current_need(const walk *self, size_t step)
{
    const prov__needs *needs = &self->needs[step];

    return self->cursors[step] < needs->count ? &needs->items[self->cursors[step]] : NULL;
}

/* The path ends in a cycle that begins at `start`. Declared needs alone form none. */
static void break_cycle(walk *self, size_t start)
{
    size_t weakest = self->depth - 1;

    for (size_t at = weakest; self->path[at] != start;) {
        at--;
        if (current_need(self, self->path[at])->ground >
            current_need(self, self->path[weakest])->ground)
            weakest = at;
    }

    current_need(self, self->path[weakest])->ground = PROV__NEED_DROPPED;
    while (self->depth > weakest + 1)
        self->marks[self->path[--self->depth]] = UNVISITED;
}

static void enter(walk *self, size_t step)
{
    self->marks[step] = ON_PATH;
    self->path[self->depth++] = step;
}

static int place(walk *self, size_t step)
{
    prov__step *steps = self->pipeline->steps.items;
    const prov__needs *needs = &self->needs[step];
    int rc;

    self->marks[step] = PLACED;
    self->depth--;

    for (size_t i = 0; i < needs->count; i++) {
        size_t maker = needs->items[i].maker;

        if (needs->items[i].ground == PROV__NEED_DROPPED)
            continue;
        if ((rc = prov__ids_add(&steps[step].before, (int64_t)maker)) < 0)
            return rc;
        if ((rc = prov__ids_add(&steps[maker].after, (int64_t)step)) < 0)
            return rc;
    }
    return prov__ids_add(&self->pipeline->order, (int64_t)step);
}

static int place_with_needs(walk *self, size_t first)
{
    int rc = PROV_OK;

    enter(self, first);
    while (self->depth > 0 && rc == PROV_OK) {
        size_t step = self->path[self->depth - 1];
        const prov__need *need = current_need(self, step);

        if (!need)
            rc = place(self, step);
        else if (need->ground == PROV__NEED_DROPPED || self->marks[need->maker] == PLACED)
            self->cursors[step]++;
        else if (self->marks[need->maker] == ON_PATH)
            break_cycle(self, need->maker);
        else
            enter(self, need->maker);
    }
    return rc;
}

static int place_all(walk *self, const prov__ids *declared_order)
{
    int rc = PROV_OK;

    /* A step that a broken cycle took off the path comes later in this order than the path's first,
     * since all those before that one are placed. */
    for (size_t i = 0; i < declared_order->count && rc == PROV_OK; i++)
        if (self->marks[declared_order->items[i]] == UNVISITED)
            rc = place_with_needs(self, (size_t)declared_order->items[i]);
    return rc;
}

static int copy_without_order(prov_pipeline **out, const prov_pipeline *declared)
{
    prov_pipeline *copy = malloc(sizeof *copy);
    prov__step *steps = calloc(declared->steps.count + 1, sizeof *steps);

    *out = NULL;
    if (!copy || !steps) {
        free(copy);
        free(steps);
        return prov__fail_memory();
    }

    for (size_t i = 0; i < declared->steps.count; i++) {
        steps[i] = declared->steps.items[i];
        steps[i].before = (prov__ids){0};
        steps[i].after = (prov__ids){0};
    }
    *copy = *declared;
    copy->steps.items = steps;
    copy->order = (prov__ids){0};
    *out = copy;
    return PROV_OK;
}

int prov__pipeline_reorder(prov_pipeline **out, const prov_pipeline *declared, prov__needs *needs)
{
    size_t room = declared->steps.count + 1;
    int rc;

    if ((rc = copy_without_order(out, declared)) < 0)
        return rc;

    walk self = {
        .pipeline = *out,
        .needs = needs,
        .marks = calloc(room, sizeof *self.marks),
        .cursors = calloc(room, sizeof *self.cursors),
        .path = calloc(room, sizeof *self.path),
    };
    if (self.marks && self.cursors && self.path)
        rc = place_all(&self, &declared->order);
    else
        rc = prov__fail_memory();

    free(self.marks);
    free(self.cursors);
    free(self.path);
    return rc;
}

void prov__reordered_free(prov_pipeline *pipeline)
{
    if (!pipeline)
        return;
    for (size_t i = 0; i < pipeline->steps.count; i++) {
        prov__ids_clear(&pipeline->steps.items[i].before);
        prov__ids_clear(&pipeline->steps.items[i].after);
    }
    prov__ids_clear(&pipeline->order);
    free(pipeline->steps.items);
    free(pipeline);
}
