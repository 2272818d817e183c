#include "pipeline/run/learn.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/error.h"
#include "node/handle.h"
#include "node/transaction.h"
#include "pipeline/plan/inputs.h"
#include "pipeline/plan/products.h"
#include "pipeline/run/common_files.h"
#include "pipeline/run/strangers.h"
#include "pipeline/step_command.h"

/* Past this many, needs that rest on names alone are left to the check at the end of a make. */
#define NAME_NEEDS_MAX 1000000

typedef struct lesson {
    prov__make *make;
    prov_store *store;
    prov__needs *needs; /* for each step */
    size_t name_needs;
    prov__ids strangers;

    size_t step;       /* whose needs are being added */
    size_t *places;    /* for each maker, where it is among those, if it is */
    size_t *positions; /* for each step, its place in the new order */

    /* A copy of the pipeline whose products are the found outputs: see list_found_outputs(). */
    prov_pipeline found;

    struct {
        prov__file_read *items;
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

        if (write->kind == PROV__WRITE_DECLARED || write->kind == PROV__WRITE_PASSING ||
            prov__writes_below(&first, writes, write->path))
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
    prov__file_read read = {.reader = self->step};
    size_t count = self->shared_reads.count;
    int rc;

    if (prov__writes_at(&read.first_write, &self->make->writes, write->path) < 2 &&
        write->kind != PROV__WRITE_APPENDED && write->kind != PROV__WRITE_REMOVED)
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

    /* A step that removes a file waits for those that use it, and not they for it. */
    bool is_removal = write->kind == PROV__WRITE_REMOVED;

    if (use == PROV__USE_OF_NAME)
        return is_removal ? PROV_OK : add_need(self, write->step, PROV__NEED_NAME);
    if ((rc = note_if_shared(self, write)) < 0 || is_removal)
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

/* The points of one sweep seldom feed each other, and one of them may be all that is wanted. */
static int add_needs_of_strangers(lesson *self)
{
    const prov__step *steps = self->make->declared->steps.items;
    bool is_open;

    if (self->strangers.count == 0 || self->name_needs >= NAME_NEEDS_MAX)
        return PROV_OK;

    int rc = prov__step_is_open_to_strangers(&is_open, self->make, self->step, self->store);
    for (size_t i = 0; i < self->strangers.count && rc == PROV_OK && is_open; i++) {
        size_t stranger = (size_t)self->strangers.items[i];

        if (steps[stranger].rule != steps[self->step].rule)
            rc = add_need(self, stranger, PROV__NEED_NAME);
    }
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
    if ((rc = add_needs_of_strangers(self)) < 0)
        return rc;
    return add_needs_of_declared_inputs(self);
}

/* ---- Files with several writers ---- */

/* Goes back to a step whose other needs have been added. */
static int add_turn(lesson *self, size_t later, size_t earlier)
{
    const prov__needs *needs = &self->needs[later];

    if (later == earlier)
        return PROV_OK;
    for (size_t i = 0; self->step != later && i < needs->count; i++)
        self->places[needs->items[i].maker] = i;
    self->step = later;
    return add_need(self, earlier, PROV__NEED_TURN);
}

static int put_remover_last(lesson *self, const prov__common_file *file, size_t remover)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < file->write_count && rc == PROV_OK; i++)
        if (file->writes[i].kind != PROV__WRITE_REMOVED)
            rc = add_turn(self, remover, file->writes[i].step);
    for (size_t i = 0; i < file->read_count && rc == PROV_OK; i++)
        rc = add_turn(self, remover, file->reads[i].reader);
    return rc;
}

/* The writers of a file that is used take turns, so that the same one always has the last word. */
static int add_turns(lesson *self, const prov__common_file *file)
{
    bool needs_turns = prov__common_file_needs_turns(file);
    const prov__write *earlier = NULL;
    int rc = PROV_OK;

    for (size_t i = 0; i < file->write_count && rc == PROV_OK; i++) {
        const prov__write *write = &file->writes[i];

        if (write->kind == PROV__WRITE_REMOVED) {
            rc = put_remover_last(self, file, write->step);
            continue;
        }
        if (earlier && needs_turns)
            rc = add_turn(self, write->step, earlier->step);
        earlier = write;
    }
    return rc;
}

static int compare_shared_reads(const void *a, const void *b)
{
    const prov__file_read *left = a;
    const prov__file_read *right = b;

    return (left->first_write > right->first_write) - (left->first_write < right->first_write);
}

/* Calls `visit` for each path that some step writes. The shared reads must be sorted. */
static int visit_files(lesson *self, int (*visit)(lesson *self, const prov__common_file *file))
{
    const prov__writes *writes = &self->make->writes;
    const prov__file_read *reads = self->shared_reads.items;
    size_t next_read = 0;
    int rc = PROV_OK;

    for (size_t next = 0; next < writes->count && rc == PROV_OK;) {
        prov__common_file file = {.path = writes->items[next].path, .writes = &writes->items[next]};
        size_t first;

        file.write_count = prov__writes_at(&first, writes, file.path);
        if (next_read < self->shared_reads.count)
            file.reads = &reads[next_read];
        while (next_read < self->shared_reads.count && reads[next_read].first_write == first) {
            file.read_count++;
            next_read++;
        }
        rc = visit(self, &file);
        next += file.write_count;
    }
    return rc;
}

static int add_all_turns(lesson *self)
{
    if (self->shared_reads.count > 1)
        qsort(self->shared_reads.items, self->shared_reads.count, sizeof *self->shared_reads.items,
              compare_shared_reads);
    return visit_files(self, add_turns);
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
static int restrict_side_file(prov__make *make, const prov__file_read *read,
                              const size_t *positions)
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

static int judge_file(lesson *self, const prov__common_file *file)
{
    int rc;

    for (size_t i = 0; i < file->read_count; i++)
        if ((rc = restrict_side_file(self->make, &file->reads[i], self->positions)) < 0)
            return rc;
    return prov__common_file_judge(self->make, file, self->positions);
}

static int judge_files(lesson *self)
{
    const prov__ids *order = &self->make->pipeline->order;
    int rc;

    for (size_t i = 0; i < order->count; i++)
        self->positions[order->items[i]] = i;

    prov__string_set(&self->make->refusal, NULL);
    if ((rc = list_shared_files(self->make)) < 0)
        return rc;
    return visit_files(self, judge_file);
}

static int withdraw_spoiled_results(prov__make *make, prov_store *store)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < make->declared->steps.count && rc == PROV_OK; i++) {
        prov__progress *progress = &make->progress[i];

        if (progress->is_spoiled && progress->record)
            rc = prov__step_withdraw(store, progress->record);
        progress->is_spoiled = false;
    }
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
    if ((rc = prov__strangers_list(&self->strangers, self->make)) < 0)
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
    return judge_files(self);
}

int prov__make_learn(prov__make *make, prov_store *store)
{
    size_t step_count = make->declared->steps.count;
    lesson self = {
        .make = make,
        .store = store,
        .needs = calloc(step_count + 1, sizeof *self.needs),
        .places = calloc(step_count + 1, sizeof *self.places),
        .positions = calloc(step_count + 1, sizeof *self.positions),
        .found = *make->declared,
    };
    bool has_memory = self.needs && self.places && self.positions;
    int rc = has_memory ? prov__txn_begin(store, PROV__READ) : prov__fail_memory();

    memset(&self.found.products, 0, sizeof self.found.products);
    if (rc == PROV_OK)
        rc = prov__txn_end(store, learn(&self));
    if (rc == PROV_OK)
        rc = withdraw_spoiled_results(make, store);

    for (size_t i = 0; self.needs && i < step_count; i++)
        free(self.needs[i].items);
    free(self.needs);
    free(self.places);
    free(self.positions);
    prov__ids_clear(&self.strangers);
    free(self.found.products.items);
    free(self.shared_reads.items);
    return rc;
}
