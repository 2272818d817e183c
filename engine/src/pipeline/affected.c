/* Listing the steps that a change can reach. */
#include <prov/pipeline.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "base/host_state.h"
#include "base/strings.h"
#include "command/place.h"
#include "file/path.h"
#include "pipeline/git.h"
#include "pipeline/make_state.h"
#include "pipeline/plan/inputs.h"
#include "pipeline/plan/products.h"
#include "pipeline/read/rules.h"
#include "pipeline/run/forecast.h"
#include "pipeline/run/learn.h"
#include "pipeline/run/review.h"
#include "pipeline/step_command.h"
#include "store/folder.h"
#include "value/json_bytes.h"
#include "value/json_print.h"
#include "value/value.h"

typedef struct affected_search {
    prov__make make;
    prov_store *store;
    bool by_files; /* the change is a list of files, and not all that is out of date */
    bool by_git;   /* any of the files may be new */
    prov__strings changed;
    prov__strings ignored; /* git cannot tell whether these have changed */
} affected_search;

/* ---- The files that have changed ---- */

static bool is_generated(const prov__make *make, const char *path)
{
    size_t first;

    return prov__product_covering(make->pipeline, path) ||
           prov__writes_at(&first, &make->writes, path) > 0;
}

/* Git lists the steps' own outputs and the store too, as they are seldom committed. */
static void drop_generated(prov__strings *paths, const prov__make *make)
{
    size_t kept = 0;

    for (size_t i = 0; i < paths->count; i++) {
        char *path = paths->items[i];

        if (is_generated(make, path) || strstr(path, "/" PROV__STORE_NAME "/"))
            free(path);
        else
            paths->items[kept++] = path;
    }
    paths->count = kept;
}

static int add_changed_file(affected_search *search, const char *file)
{
    prov__place place;
    int rc;

    if ((rc = prov__place_of(&place, search->make.pipeline->folder, NULL, file)) < 0)
        return rc;
    rc = prov__strings_add(&search->changed, place.path);
    prov__place_clear(&place);
    return rc;
}

static int list_changes(affected_search *search, const char *base, const char *const *files)
{
    const prov_pipeline *pipeline = search->make.pipeline;
    int rc;

    if (base) {
        rc = prov__git_list_changes(&search->changed, &search->ignored, pipeline->folder, base);
        if (rc < 0)
            return rc;
        drop_generated(&search->changed, &search->make);
        drop_generated(&search->ignored, &search->make);
    }

    for (size_t i = 0; files && files[i]; i++)
        if ((rc = add_changed_file(search, files[i])) < 0)
            return rc;
    return PROV_OK;
}

/* ---- Whether they reach a step ---- */

/* Whether this is the pipeline's file, or the table of the step's sweep. */
static bool defines_step(const prov_pipeline *pipeline, const prov__step *step, const char *path)
{
    const char *table = json_string_value(json_object_get(prov__rule_of(pipeline, step), "each"));
    const char *name = prov__path_within(path, pipeline->folder);

    if (strcmp(path, pipeline->path) == 0)
        return true;
    return table && name && strcmp(table, name) == 0;
}

/* The first changed file that the step's declaration shows it to take, or NULL. */
static const char *find_declared_change(const affected_search *search, size_t index)
{
    const prov_pipeline *pipeline = search->make.pipeline;
    const prov__step *step = &pipeline->steps.items[index];

    for (size_t i = 0; i < search->changed.count; i++) {
        const char *path = search->changed.items[i];

        if (defines_step(pipeline, step, path) || prov__step_takes(step, path))
            return path;
    }

    /* A file that git ignores may have changed, unless the step is up to date. */
    if (search->make.progress[index].state == PROV_STEP_UP_TO_DATE)
        return NULL;
    for (size_t i = 0; i < search->ignored.count; i++)
        if (prov__step_takes(step, search->ignored.items[i]) ||
            prov__footprint_uses(&search->make.progress[index].footprint, search->ignored.items[i]))
            return search->ignored.items[i];
    return NULL;
}

static bool reaches_command(const affected_search *search, const prov_process *process,
                            const prov__footprint *footprint, const char *path)
{
    /* Other bytes in a file do not change the listing of its folder. */
    bool may_be_new = search->by_git || access(path, F_OK) < 0;

    if (prov__footprint_uses(footprint, path) || prov__step_uses_program(process, path))
        return true;
    if (may_be_new && prov__footprint_lists(footprint, path))
        return true;
    return !is_generated(&search->make, path) && prov__step_may_read_anything(process, path);
}

/* What a step takes beyond its declaration shows in its key and its record. *out is the first such
 * file that has changed, or NULL. */
static int find_undeclared_change(const char **out, const affected_search *search, size_t index)
{
    const prov__step *step = &search->make.pipeline->steps.items[index];
    prov__footprint footprint = {0};
    prov_process *process;
    bool complete;

    *out = NULL;
    if (search->changed.count == 0)
        return PROV_OK;

    int rc = prov__step_command(&process, &search->make, index, search->store);
    if (rc == PROV_OK) {
        prov__step_set_dry_run(process);
        rc = prov__step_is_complete(&complete, process);
    }
    if (rc == PROV_OK)
        rc = prov__step_load_footprint(&footprint, step, search->store,
                                       prov__step_recorded_source(process), true);

    /* A command that could not be prepared is judged by as much as it found out. */
    for (size_t i = 0; process && i < search->changed.count && !*out; i++)
        if (reaches_command(search, process, &footprint, search->changed.items[i]))
            *out = search->changed.items[i];

    prov__footprint_clear(&footprint);
    prov_process_free(process);
    return rc == PROV_ENOMEM ? rc : PROV_OK;
}

static int find_reason_in_files(char **reason, const affected_search *search, size_t index)
{
    const prov_pipeline *pipeline = search->make.pipeline;
    const prov__ids *before = &pipeline->steps.items[index].before;
    const char *path = find_declared_change(search, index);
    int rc;

    if (!path && (rc = find_undeclared_change(&path, search, index)) < 0)
        return rc;
    if (path) {
        const char *name = prov__path_within(path, pipeline->folder);

        return prov__string_printf(reason, "it takes '%s'", name ? name : path);
    }

    for (size_t i = 0; i < before->count; i++) {
        int64_t needed = before->items[i];

        if (search->make.progress[needed].affected)
            return prov__string_printf(reason, "it needs '%s'", pipeline->steps.items[needed].name);
    }
    return PROV_OK;
}

/* Leaves *reason NULL if the change does not reach the step. */
static int find_reason(char **reason, const affected_search *search, size_t index)
{
    prov_step_state state;

    if (search->by_files)
        return find_reason_in_files(reason, search, index);
    if (search->make.progress[index].state == PROV_STEP_UP_TO_DATE)
        return PROV_OK;
    return prov__step_forecast(&state, reason, &search->make, index, search->store);
}

/* ---- The list ---- */

static int append_if_affected(json_t *list, affected_search *search, size_t index)
{
    const char *name = search->make.pipeline->steps.items[index].name;
    char *reason = NULL;
    int rc = find_reason(&reason, search, index);

    if (rc == PROV_OK && reason) {
        json_t *item = json_pack("{ss so}", "name", name, "message", prov__value_text(reason));

        search->make.progress[index].affected = true;
        rc = prov__value_append(list, item);
    }
    free(reason);
    return rc;
}

static int list_affected(json_t *list, affected_search *search, const char *base,
                         const char *const *files)
{
    prov__make *make = &search->make;
    int rc;

    make->options.flags |= PROV_MAKE_DRY_RUN;
    if ((rc = prov__make_review_first(make, search->store)) < 0)
        return rc;

    /* The review leaves that out if all is current. */
    if (search->by_files && !make->reordered && (rc = prov__make_learn(make, search->store)) < 0)
        return rc;
    if ((rc = list_changes(search, base, files)) < 0)
        return rc;

    const prov__ids *order = &make->pipeline->order;

    prov__memo *outer_memo = prov__make_swap_memo(search->store, &make->memo);
    prov__make_keep_findings(search->store);
    for (size_t i = 0; i < order->count && rc == PROV_OK; i++) {
        size_t index = (size_t)order->items[i];

        if (make->progress[index].wanted)
            rc = append_if_affected(list, search, index);
    }
    prov__make_drop_findings(search->store);
    prov__make_swap_memo(search->store, outer_memo);
    return rc;
}

int prov_pipeline_affected(char **json, const prov_pipeline *pipeline, prov_store *store,
                           const char *base, const char *const *files,
                           const prov_make_options *options)
{
    PROV__SET_HOST_ASIDE(host);
    if (!json || !pipeline || !store)
        return prov__fail_null();

    affected_search search = {.store = store, .by_files = base || files, .by_git = base != NULL};
    json_t *list = json_array();

    int rc = prov__make_begin(&search.make, pipeline, options);
    if (rc == PROV_OK)
        rc = list_affected(list, &search, base, files);

    prov__make_clear(&search.make);
    prov__strings_clear(&search.changed);
    prov__strings_clear(&search.ignored);
    return prov__value_hand_over(json, list, rc);
}
