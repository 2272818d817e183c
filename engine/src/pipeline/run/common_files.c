#include "pipeline/run/common_files.h"

#include <stdlib.h>

#include "base/array.h"
#include "base/error.h"
#include "base/strings.h"
#include "node/handle.h"
#include "pipeline/plan/products.h"
#include "trace/state.h"

/* A step among those that have to do with one file. */
typedef struct member {
    size_t step;
    int64_t key; /* what they are sorted by */
} member;

typedef struct members {
    member *items;
    size_t count, capacity;
} members;

static int add_member(members *list, size_t step, int64_t key)
{
    int rc = PROV__RESERVE(list);

    if (rc == PROV_OK)
        list->items[list->count++] = (member){.step = step, .key = key};
    return rc;
}

static int compare_members(const void *a, const void *b)
{
    const member *left = a;
    const member *right = b;

    if (left->key != right->key)
        return left->key < right->key ? -1 : 1;
    return (left->step > right->step) - (left->step < right->step);
}

/* Sorts them, and drops the repeats. */
static void settle_members(members *list)
{
    size_t kept = 0;

    if (list->count > 1)
        qsort(list->items, list->count, sizeof *list->items, compare_members);
    for (size_t i = 0; i < list->count; i++)
        if (kept == 0 || list->items[kept - 1].step != list->items[i].step)
            list->items[kept++] = list->items[i];
    list->count = kept;
}

static const char *name_of(const prov__make *make, size_t step)
{
    return make->pipeline->steps.items[step].name;
}

static const prov__write *find_write(const prov__common_file *file, prov__write_kind kind)
{
    for (size_t i = 0; i < file->write_count; i++)
        if (file->writes[i].kind == kind)
            return &file->writes[i];
    return NULL;
}

bool prov__common_file_needs_turns(const prov__common_file *file)
{
    bool is_added_to = find_write(file, PROV__WRITE_APPENDED) != NULL;

    for (size_t i = 0; i < file->write_count; i++) {
        const prov__write *write = &file->writes[i];

        if (write->is_scratch || (is_added_to && write->kind != PROV__WRITE_APPENDED))
            return true;
    }
    return file->read_count > 0;
}

/* ---- A file that steps add to ----
 * No result holds what a step added. So all the writers really run, once each and in their order. */

static bool found_it_missing(const prov__make *make, size_t step, const char *path)
{
    return prov__footprint_has(&make->progress[step].footprint.missing, path);
}

static int list_builders(members *out, const prov__make *make, const prov__common_file *file,
                         const size_t *positions)
{
    const prov__product *product = prov__product_covering(make->pipeline, file->path);
    size_t first = SIZE_MAX;
    int rc = PROV_OK;

    for (size_t i = 0; i < file->write_count && rc == PROV_OK; i++) {
        size_t step = file->writes[i].step;

        if (positions[step] < first)
            first = positions[step];
        rc = add_member(out, step, (int64_t)positions[step]);
    }

    /* A step that goes first and finds no file may be one that removes it if it is there. */
    for (size_t i = 0; i < file->read_count && rc == PROV_OK; i++) {
        size_t step = file->reads[i].reader;

        if (positions[step] < first && found_it_missing(make, step, file->path))
            rc = add_member(out, step, (int64_t)positions[step]);
    }
    if (rc == PROV_OK && product)
        rc = add_member(out, product->step, (int64_t)positions[product->step]);
    settle_members(out);
    return rc;
}

static bool starts_afresh(const prov__make *make, size_t step, const char *path)
{
    const prov__footprint *footprint = &make->progress[step].footprint;

    if (prov__footprint_has(&footprint->removed, path))
        return true;
    return !prov__footprint_has(&footprint->appended, path) &&
           !prov__footprint_has(&footprint->found, path);
}

static bool has_starter(const prov__make *make, const members *builders, const char *path)
{
    for (size_t i = 0; i < builders->count; i++)
        if (starts_afresh(make, builders->items[i].step, path))
            return true;
    return false;
}

/* Whether those that have ended did so in a way that leaves the file wrong. */
static bool is_misbuilt(const prov__make *make, const members *builders)
{
    const prov__progress *first = &make->progress[builders->items[0].step];
    int64_t previous_end = 0;
    bool is_wrong = false;

    for (size_t i = 0; i < builders->count; i++) {
        const prov__progress *progress = &make->progress[builders->items[i].step];

        if (progress->state == PROV__STEP_UNDECIDED)
            continue;
        if (!prov__state_is_done(progress->state))
            return false;
        if (progress->state != PROV_STEP_RAN || progress->began_at < previous_end ||
            progress->changed_before > first->began_at)
            is_wrong = true;
        previous_end = progress->changed_at;
    }
    return is_wrong;
}

static int rebuild(prov__make *make, const members *builders, const char *path)
{
    bool is_wrong = is_misbuilt(make, builders);
    int rc = PROV_OK;

    for (size_t i = 0; i < builders->count && rc == PROV_OK; i++) {
        prov__progress *progress = &make->progress[builders->items[i].step];

        prov__string_set(&progress->must_run, NULL);
        rc = prov__string_printf(&progress->must_run,
                                 "steps add to '%s', so all that write it run each time",
                                 prov__make_shown(make, path));
        if (rc == PROV_OK && is_wrong && progress->state != PROV__STEP_UNDECIDED)
            rc = prov__string_set(&progress->doubt, progress->must_run);
    }
    return rc;
}

/* A record that is out of date may show what a step does no longer. */
static int refuse_if_read(prov__make *make, const prov__common_file *file, size_t adder)
{
    for (size_t i = 0; i < file->read_count && !make->refusal; i++) {
        size_t reader = file->reads[i].reader;

        if (!prov__state_is_done(make->progress[reader].state))
            continue;
        return prov__string_printf(
            &make->refusal,
            "'%s' adds to '%s' and '%s' uses it, but no step starts that file afresh, so it may "
            "hold old rows or lack some; let each step write a file of its own, or put a step "
            "that empties it in the \"needs\" of '%s'",
            name_of(make, adder), prov__make_shown(make, file->path), name_of(make, reader),
            make->pipeline->steps.items[adder].rule);
    }
    return PROV_OK;
}

static int judge_additions(prov__make *make, const prov__common_file *file, const size_t *positions)
{
    const prov__write *addition = find_write(file, PROV__WRITE_APPENDED);
    members builders = {0};

    if (!addition)
        return PROV_OK;

    int rc = list_builders(&builders, make, file, positions);
    if (rc == PROV_OK && has_starter(make, &builders, file->path))
        rc = rebuild(make, &builders, file->path);
    else if (rc == PROV_OK)
        rc = refuse_if_read(make, file, addition->step);
    free(builders.items);
    return rc;
}

/* ---- A scratch file ---- */

static int note_clash(prov__make *make, size_t step, size_t rival, const char *path)
{
    prov__progress *progress = &make->progress[step];
    int rc;

    if (progress->state == PROV_STEP_CACHED ||
        !prov__footprint_has(&progress->footprint.scratch, path))
        return PROV_OK;

    progress->is_spoiled = true;
    prov__string_set(&progress->must_run, NULL);
    rc = prov__string_printf(&progress->must_run, "'%s' wrote '%s' at the same time",
                             name_of(make, rival), prov__make_shown(make, path));
    return rc < 0 ? rc : prov__string_set(&progress->doubt, progress->must_run);
}

/* `writers` are in the order in which they began. */
static int note_clashes(prov__make *make, const members *writers, const char *path)
{
    size_t latest = writers->items[0].step; /* of those so far, the one that ended last */
    int rc = PROV_OK;

    for (size_t i = 1; i < writers->count && rc == PROV_OK; i++) {
        size_t step = writers->items[i].step;
        bool overlaps = make->progress[step].began_at < make->progress[latest].changed_at;

        if (overlaps)
            rc = note_clash(make, step, latest, path);
        if (overlaps && rc == PROV_OK)
            rc = note_clash(make, latest, step, path);
        if (make->progress[step].changed_at > make->progress[latest].changed_at)
            latest = step;
    }
    return rc;
}

static int judge_scratch(prov__make *make, const prov__common_file *file)
{
    members writers = {0};
    int rc = PROV_OK;

    for (size_t i = 0; i < file->write_count && rc == PROV_OK; i++) {
        const prov__progress *progress = &make->progress[file->writes[i].step];

        if (progress->changed_at > progress->began_at)
            rc = add_member(&writers, file->writes[i].step, progress->began_at);
    }
    settle_members(&writers);
    if (rc == PROV_OK && writers.count > 1)
        rc = note_clashes(make, &writers, file->path);
    free(writers.items);
    return rc;
}

/* ---- A file that a step removes ---- */

static int doubt_for_removal(prov__make *make, size_t step, const prov__write *removal)
{
    prov__progress *progress = &make->progress[step];

    if (progress->doubt || progress->state == PROV__STEP_UNDECIDED)
        return PROV_OK;
    return prov__string_printf(&progress->doubt, "'%s' removed '%s' too early",
                               name_of(make, removal->step), prov__make_shown(make, removal->path));
}

/* Whether a step that is to come before the remover may have suffered from its last run. */
static bool met_removal(const prov__make *make, size_t step, const prov__write *removal)
{
    const prov__progress *progress = &make->progress[step];

    if (!prov__state_is_done(progress->state))
        return progress->wanted;
    return progress->changed_at > make->progress[removal->step].began_at &&
           found_it_missing(make, step, removal->path);
}

static bool was_removed_early(const prov__make *make, const prov__common_file *file,
                              const prov__write *removal, const size_t *positions)
{
    const prov__progress *remover = &make->progress[removal->step];
    bool is_lost = false;

    for (size_t i = 0; i < file->write_count; i++) {
        const prov__progress *writer = &make->progress[file->writes[i].step];

        if (file->writes[i].kind == PROV__WRITE_REMOVED || writer->began_at >= remover->changed_at)
            continue;
        if (writer->changed_at > remover->began_at)
            return true;
        is_lost = true;
    }

    for (size_t i = 0; i < file->read_count && is_lost; i++) {
        size_t reader = file->reads[i].reader;

        if (positions[reader] < positions[removal->step] && met_removal(make, reader, removal))
            return true;
    }
    return false;
}

/* If it was removed before the others had done with it, they are all taken up again. */
static int judge_removal(prov__make *make, const prov__common_file *file, const size_t *positions)
{
    const prov__write *removal = find_write(file, PROV__WRITE_REMOVED);
    int rc = PROV_OK;

    if (!removal || !was_removed_early(make, file, removal, positions))
        return PROV_OK;

    for (size_t i = 0; i < file->read_count && rc == PROV_OK; i++)
        rc = doubt_for_removal(make, file->reads[i].reader, removal);
    for (size_t i = 0; i < file->write_count && rc == PROV_OK; i++)
        rc = doubt_for_removal(make, file->writes[i].step, removal);
    return rc;
}

int prov__common_file_judge(prov__make *make, const prov__common_file *file,
                            const size_t *positions)
{
    int rc;

    if ((rc = judge_additions(make, file, positions)) < 0 || file->write_count < 2)
        return rc;
    if ((rc = judge_scratch(make, file)) < 0)
        return rc;
    return judge_removal(make, file, positions);
}

/* ---- Logs ---- */

static bool has_lost_rows(const prov__make *make, const prov__write *write)
{
    const prov__progress *progress = &make->progress[write->step];
    const json_t *size = json_object_get(progress->footprint.log_sizes, write->path);

    return progress->state == PROV_STEP_UP_TO_DATE && size &&
           prov__stamp_now(write->path).size < json_integer_value(size);
}

void prov__make_warn_of_lost_logs(const prov__make *make, prov_store *store)
{
    size_t next = 0;

    while (next < make->writes.count) {
        const prov__write *write = &make->writes.items[next++];
        size_t first;

        if (!has_lost_rows(make, write))
            continue;
        prov__notice(&store->core,
                     "'%s' no longer holds what '%s' added to it, and a step that is up to date "
                     "writes no log; --no-cache runs it again",
                     prov__make_shown(make, write->path), name_of(make, write->step));

        /* One notice is enough for a file. */
        next = prov__writes_at(&first, &make->writes, write->path);
        next += first;
    }
}
