#include "pipeline/run/learn.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/error.h"
#include "node/handle.h"
#include "node/transaction.h"
#include "pipeline/plan/inputs.h"
#include "pipeline/plan/products.h"
#include "pipeline/step_command.h"

/* Past this many, needs that rest on names alone are left to the check at the end of a make. */
#define NAME_NEEDS_MAX 1000000

/* A step that reads a file with several writers. */
typedef struct shared_read {
    size_t reader;
    size_t first_write;
} shared_read;

typedef struct lesson {
    prov__make *make;
    prov_store *store;
    prov__needs *needs; /* for each step */
    size_t name_needs;

    size_t step;    /* whose needs are being added */
    size_t *places; /* for each maker, where it is among those, if it is */

    /* A copy of the pipeline whose products are the found outputs: see list_found_outputs(). */
    prov_pipeline found;

    struct {
        shared_read *items;
        size_t count, capacity;
    } shared_reads;
} lesson;

/* ---- What the steps write ---- */

/* The last run with the step's name, or with `cached` the last that could serve; 0 if none. */
static int find_last_run(int64_t *id, prov_store *store, const char *name, bool cached)
{
    return prov__query_integer(id, PROV__DB(store),
                               "SELECT id FROM node"
                               " WHERE type = 'calculation.command' AND label <> '' AND label = ?1"
                               "  AND (NOT ?2 OR rank IS NOT NULL)"
                               " ORDER BY id DESC",
                               PROV__ARGS(arg_text(name), arg_int(cached)));
}

/* A run that failed may have got only part of the way, so the last good one counts as well. */
static int consult_history(prov__progress *progress, const prov__step *step, prov_store *store)
{
    int64_t last;
    int64_t cached;
    int rc;

    progress->history_consulted = true;
    if ((rc = find_last_run(&last, store, step->name, false)) < 0 || !last)
        return rc;
    if ((rc = find_last_run(&cached, store, step->name, true)) < 0)
        return rc;

    progress->footprint_record = last;
    if (cached != last &&
        (rc = prov__step_load_footprint(&progress->footprint, step, store, cached, false)) < 0)
        return rc;
    return prov__step_load_footprint(&progress->footprint, step, store, last, false);
}

static int update_footprint(prov__progress *progress, const prov__step *step, prov_store *store)
{
    if (!progress->record) {
        if (progress->history_consulted || progress->footprint_record)
            return PROV_OK;
        return consult_history(progress, step, store);
    }
    if (progress->record == progress->footprint_record)
        return PROV_OK;

    if (progress->state != PROV_STEP_FAILED && progress->state != PROV_STEP_WAITING)
        prov__footprint_clear(&progress->footprint);
    progress->footprint_record = progress->record;
    return prov__step_load_footprint(&progress->footprint, step, store, progress->record, false);
}

static int list_writes(prov__make *make, prov_store *store)
{
    int rc;

    prov__writes_clear(&make->writes);
    for (size_t i = 0; i < make->declared->steps.count; i++) {
        if ((rc = update_footprint(&make->progress[i], &make->declared->steps.items[i], store)) < 0)
            return rc;
        if ((rc = prov__writes_add(&make->writes, i, &make->progress[i].footprint)) < 0)
            return rc;
    }
    return prov__writes_settle(&make->writes, make->declared);
}

/* So that a step's declared inputs can be matched with them as with products. In place of its step,
 * each has the number of steps plus the index of its first write. */
static int list_found_outputs(lesson *self)
{
    const prov__writes *writes = &self->make->writes;
    prov_pipeline *found = &self->found;
    size_t first;
    int rc;

    for (size_t i = 0; i < writes->count;
         i += prov__writes_at(&first, writes, writes->items[i].path)) {
        const prov__write *write = &writes->items[i];

        if (write->kind == PROV__WRITE_DECLARED || prov__writes_below(&first, writes, write->path))
            continue;
        if ((rc = PROV__RESERVE(&found->products)) < 0)
            return rc;
        found->products.items[found->products.count++] =
            (prov__product){.path = (char *)write->path, .step = found->steps.count + i};
    }
    prov__products_sort(found);
    return PROV_OK;
}

/* ---- What they need ---- */

static int append_need(prov__needs *needs, size_t maker, prov__ground ground)
{
    int rc = PROV__RESERVE(needs);

    if (rc == PROV_OK)
        needs->items[needs->count++] = (prov__need){.maker = maker, .ground = ground};
    return rc;
}

static int add_need(lesson *self, size_t maker, prov__ground ground)
{
    prov__needs *needs = &self->needs[self->step];
    size_t place = self->places[maker];

    if (place < needs->count && needs->items[place].maker == maker) {
        if (ground < needs->items[place].ground)
            needs->items[place].ground = ground;
        return PROV_OK;
    }
    if (ground == PROV__NEED_NAME && self->name_needs++ >= NAME_NEEDS_MAX)
        return PROV_OK;

    self->places[maker] = needs->count;
    return append_need(needs, maker, ground);
}

static int note_if_shared(lesson *self, const prov__write *write)
{
    shared_read read = {.reader = self->step};
    size_t count = self->shared_reads.count;
    int rc;

    if (prov__writes_at(&read.first_write, &self->make->writes, write->path) < 2)
        return PROV_OK;
    if (count > 0 && memcmp(&self->shared_reads.items[count - 1], &read, sizeof read) == 0)
        return PROV_OK;

    if ((rc = PROV__RESERVE(&self->shared_reads)) < 0)
        return rc;
    self->shared_reads.items[self->shared_reads.count++] = read;
    return PROV_OK;
}

static int add_seen_need(const prov__write *write, prov__use use, void *context)
{
    lesson *self = context;
    bool is_latest = self->make->progress[self->step].record != 0;
    int rc;

    if (use == PROV__USE_OF_NAME)
        return add_need(self, write->step, PROV__NEED_NAME);
    if ((rc = note_if_shared(self, write)) < 0)
        return rc;
    return add_need(self, write->step, is_latest ? PROV__NEED_READ : PROV__NEED_READ_EARLIER);
}

static int add_seen_needs(lesson *self)
{
    const prov__make *make = self->make;
    const prov__footprint *footprint = &make->progress[self->step].footprint;
    prov__footprint whole = {0};

    int rc = prov__writes_visit_used(&make->writes, make->declared, self->step, footprint,
                                     add_seen_need, self);
    if (rc < 0 || !make->writes.reach_outside)
        return rc;

    rc = prov__step_load_footprint(&whole, &make->declared->steps.items[self->step], self->store,
                                   make->progress[self->step].footprint_record, true);
    if (rc == PROV_OK)
        rc = prov__writes_visit_used(&make->writes, make->declared, self->step, &whole,
                                     add_seen_need, self);
    prov__footprint_clear(&whole);
    return rc;
}

/* An argument that names a file which the step writes is no input. */
static int add_makers_of_input(lesson *self, const char *path)
{
    const prov__writes *writes = &self->make->writes;
    size_t first;
    size_t count = prov__writes_at(&first, writes, path);
    int rc = PROV_OK;

    for (size_t i = first; i < first + count; i++)
        if (writes->items[i].step == self->step)
            return PROV_OK;

    /* Nor need it be one if the step's siblings write it, and this point has yet to. */
    const prov__step *steps = self->make->declared->steps.items;
    if (steps[writes->items[first].step].rule == steps[self->step].rule)
        return PROV_OK;

    self->make->progress[self->step].takes_found_output = true;
    for (size_t i = first; i < first + count && rc == PROV_OK; i++)
        rc = add_seen_need(&writes->items[i], PROV__USE_OF_FILE, self);
    return rc;
}

static int add_needs_of_declared_inputs(lesson *self)
{
    prov__step step = self->found.steps.items[self->step];
    size_t step_count = self->found.steps.count;
    prov__ids makers = {0};

    if (self->found.products.count == 0)
        return PROV_OK;

    int rc = prov__step_find_needs(&makers, &self->found, &step);
    for (size_t i = 0; i < makers.count && rc == PROV_OK; i++) {
        size_t maker = (size_t)makers.items[i];

        if (maker >= step_count)
            rc = add_makers_of_input(self, self->make->writes.items[maker - step_count].path);
    }
    prov__ids_clear(&makers);
    return rc;
}

static int add_needs_of_step(lesson *self, size_t index)
{
    const prov__ids *declared = &self->make->declared->steps.items[index].before;
    int rc;

    self->step = index;
    for (size_t i = 0; i < declared->count; i++)
        if ((rc = add_need(self, (size_t)declared->items[i], PROV__NEED_DECLARED)) < 0)
            return rc;
    if ((rc = add_seen_needs(self)) < 0)
        return rc;
    return add_needs_of_declared_inputs(self);
}

/* ---- Files with several writers ---- */

static bool has_need(const prov__needs *needs, size_t maker)
{
    for (size_t i = 0; i < needs->count; i++)
        if (needs->items[i].maker == maker)
            return true;
    return false;
}

/* The writers of a file that is read take turns, so that the same one always has the last word. */
static int add_turns(lesson *self, size_t first_write)
{
    const prov__writes *writes = &self->make->writes;
    size_t first;
    size_t count = prov__writes_at(&first, writes, writes->items[first_write].path);
    int rc = PROV_OK;

    for (size_t i = first + 1; i < first + count && rc == PROV_OK; i++) {
        const prov__write *earlier = &writes->items[i - 1];
        const prov__write *later = &writes->items[i];
        prov__needs *needs = &self->needs[later->step];

        if (earlier->kind == PROV__WRITE_APPENDED && later->kind == PROV__WRITE_APPENDED)
            continue;
        if (earlier->step != later->step && !has_need(needs, earlier->step))
            rc = append_need(needs, earlier->step, PROV__NEED_TURN);
    }
    return rc;
}

static int compare_shared_reads(const void *a, const void *b)
{
    const shared_read *left = a;
    const shared_read *right = b;

    return (left->first_write > right->first_write) - (left->first_write < right->first_write);
}

static int add_all_turns(lesson *self)
{
    shared_read *reads = self->shared_reads.items;
    int rc = PROV_OK;

    if (self->shared_reads.count > 1)
        qsort(reads, self->shared_reads.count, sizeof *reads, compare_shared_reads);
    for (size_t i = 0; i < self->shared_reads.count && rc == PROV_OK; i++)
        if (i == 0 || reads[i].first_write != reads[i - 1].first_write)
            rc = add_turns(self, reads[i].first_write);
    return rc;
}

static int list_shared_files(prov__make *make)
{
    const prov__writes *writes = &make->writes;

    json_decref(make->shared_files);
    make->shared_files = json_object();
    for (size_t i = 1; i < writes->count; i++) {
        const char *path = writes->items[i].path;

        if (strcmp(path, writes->items[i - 1].path) == 0 &&
            json_object_set_new_nocheck(make->shared_files, path, json_null()) < 0)
            return prov__fail_memory();
    }

    json_decref(make->side_files);
    make->side_files = json_copy(make->shared_files);
    return make->side_files ? PROV_OK : prov__fail_memory();
}

/* `positions` gives each step's place in the new order. */
static size_t find_last_writer(const prov__writes *writes, const char *path,
                               const size_t *positions)
{
    size_t first;
    size_t count = prov__writes_at(&first, writes, path);
    size_t last = writes->items[first].step;

    for (size_t i = first + 1; i < first + count; i++)
        if (positions[writes->items[i].step] > positions[last])
            last = writes->items[i].step;
    return last;
}

/* If all its readers come after all its writers, only the last writer's bytes matter. */
static int restrict_side_file(prov__make *make, const shared_read *read, const size_t *positions)
{
    const char *path = make->writes.items[read->first_write].path;
    size_t last = find_last_writer(&make->writes, path, positions);
    const char *name = make->declared->steps.items[last].name;

    if (positions[read->reader] <= positions[last])
        json_object_del(make->side_files, path);
    else if (json_is_null(json_object_get(make->side_files, path)) &&
             json_object_set_new_nocheck(make->side_files, path, json_string_nocheck(name)) < 0)
        return prov__fail_memory();
    return PROV_OK;
}

static int find_side_files(lesson *self)
{
    const prov__ids *order = &self->make->pipeline->order;
    size_t *positions = calloc(order->count + 1, sizeof *positions);

    if (!positions)
        return prov__fail_memory();
    for (size_t i = 0; i < order->count; i++)
        positions[order->items[i]] = i;

    int rc = list_shared_files(self->make);
    for (size_t i = 0; i < self->shared_reads.count && rc == PROV_OK; i++)
        rc = restrict_side_file(self->make, &self->shared_reads.items[i], positions);
    free(positions);
    return rc;
}

/* ---- The whole ---- */

static int adopt_order(lesson *self)
{
    prov__make *make = self->make;
    prov_pipeline *reordered;
    int rc = prov__pipeline_reorder(&reordered, make->declared, self->needs);

    if (rc < 0) {
        prov__reordered_free(reordered);
        return rc;
    }
    prov__reordered_free(make->reordered);
    make->reordered = reordered;
    make->pipeline = reordered;
    prov__make_want_needed(make);
    return PROV_OK;
}

static int learn(lesson *self)
{
    int rc;

    if ((rc = list_writes(self->make, self->store)) < 0)
        return rc;
    if ((rc = list_found_outputs(self)) < 0)
        return rc;
    for (size_t i = 0; i < self->make->declared->steps.count; i++)
        if ((rc = add_needs_of_step(self, i)) < 0)
            return rc;
    if ((rc = add_all_turns(self)) < 0)
        return rc;
    if ((rc = adopt_order(self)) < 0)
        return rc;
    return find_side_files(self);
}

int prov__make_learn(prov__make *make, prov_store *store)
{
    size_t step_count = make->declared->steps.count;
    lesson self = {
        .make = make,
        .store = store,
        .needs = calloc(step_count + 1, sizeof *self.needs),
        .places = calloc(step_count + 1, sizeof *self.places),
        .found = *make->declared,
    };
    int rc = self.needs && self.places ? prov__txn_begin(store, PROV__READ) : prov__fail_memory();

    memset(&self.found.products, 0, sizeof self.found.products);
    if (rc == PROV_OK)
        rc = prov__txn_end(store, learn(&self));

    for (size_t i = 0; self.needs && i < step_count; i++)
        free(self.needs[i].items);
    free(self.needs);
    free(self.places);
    free(self.found.products.items);
    free(self.shared_reads.items);
    return rc;
}
