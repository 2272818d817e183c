#include "pipeline/make_state.h"

#include <stdlib.h>
#include <string.h>

#include "base/arguments.h"
#include "base/error.h"
#include "file/path.h"
#include "file/real_path.h"
#include "node/handle.h"
#include "pipeline/read/document.h"
#include "pipeline/read/rules.h"
#include "process/session.h"
#include "value/value.h"

#define MICROSECONDS_PER_MILLISECOND 1000

static int read_options(prov__make *make, const prov_make_options *options)
{
    const unsigned known = PROV_MAKE_KEEP_GOING | PROV_MAKE_DRY_RUN | PROV_MAKE_NO_CACHE |
                           PROV_MAKE_DETACH | PROV_MAKE_FORWARD_SIGNALS | PROV_MAKE_CACHED_ONLY;
    const size_t size = sizeof make->options;
    int rc;

    if ((rc = prov__sized_copy(&make->options, size, options, size, "prov_make_options")) < 0)
        return rc;
    return prov__flags_check(make->options.flags, known, "prov_make_options");
}

/* `name` is that of a rule, which stands for all its steps, or of one point, as in "rule[a=1]". */
static int want_named(prov__make *make, const char *name)
{
    const prov_pipeline *pipeline = make->pipeline;
    size_t rule_length = strcspn(name, "[");
    bool names_point = name[rule_length] != '\0';
    char suggestion[PROV__SUGGESTION_SIZE];
    prov__step_range steps;
    bool found = false;

    if (!prov__rule_find_steps(&steps, pipeline, name, rule_length))
        return prov__fail(PROV_ENOTFOUND, "there is no step '%s'%s", name,
                          prov__suggest(suggestion, name, pipeline->rules));

    for (size_t i = steps.first; i < steps.first + steps.count; i++) {
        if (names_point && strcmp(name, pipeline->steps.items[i].name) != 0)
            continue;
        make->progress[i].named = true;
        make->progress[i].wanted = true;
        found = true;
    }

    if (names_point && !found)
        return prov__fail(PROV_ENOTFOUND,
                          "there is no step '%s'; 'prov make --list' shows the points", name);
    return PROV_OK;
}

/* Walking the order backwards meets each step after all those that need it. */
/* The steps of one rule come in a row. */
static void count_left_of_rules(prov__make *make)
{
    const prov__step *steps = make->pipeline->steps.items;
    size_t first = 0;

    for (size_t i = 0; i < make->pipeline->steps.count; i++) {
        prov__progress *progress = &make->progress[i];

        if (strcmp(steps[i].rule, steps[first].rule) != 0)
            first = i;
        progress->first_of_rule = first;
        progress->left_of_rule = 0;
        if (progress->wanted && !progress->counted)
            make->progress[first].left_of_rule++;
    }
}

void prov__make_want_needed(prov__make *make)
{
    const prov_pipeline *pipeline = make->pipeline;

    make->total = 0;
    for (size_t i = pipeline->order.count; i > 0; i--) {
        int64_t index = pipeline->order.items[i - 1];
        const prov__ids *before = &pipeline->steps.items[index].before;

        if (!make->options.steps)
            make->progress[index].wanted = true;
        if (!make->progress[index].wanted)
            continue;

        make->total++;
        for (size_t k = 0; k < before->count; k++)
            make->progress[before->items[k]].wanted = true;
    }
    count_left_of_rules(make);
}

int prov__make_begin(prov__make *make, const prov_pipeline *pipeline,
                     const prov_make_options *options)
{
    int rc;

    *make = (prov__make){.declared = pipeline, .pipeline = pipeline, .memo = PROV__MEMO_INIT};
    make->halted_rules = json_object();
    make->progress = calloc(pipeline->steps.count + 1, sizeof *make->progress);
    if (!make->progress || !make->halted_rules)
        return prov__fail_memory();

    if ((rc = read_options(make, options)) < 0)
        return rc;
    if ((rc = prov__real_target(&make->real_path, pipeline->path)) < 0)
        return rc;

    for (const char *const *name = make->options.steps; name && *name; name++)
        if ((rc = want_named(make, *name)) < 0)
            return rc;
    prov__make_want_needed(make);
    return PROV_OK;
}

static void clear_progress(prov__progress *progress)
{
    prov__tree_clear(&progress->deleted_temporaries);
    prov__ids_clear(&progress->outputs);
    prov__footprint_clear(&progress->footprint);
    prov__strings_clear(&progress->overlooked);
    free(progress->not_watched);
    free(progress->accepted);
    free(progress->doubt);
    free(progress->must_run);
    free(progress->held_failure);
}

void prov__make_clear(prov__make *make)
{
    for (size_t i = 0; make->progress && i < make->declared->steps.count; i++)
        clear_progress(&make->progress[i]);
    prov__reordered_free(make->reordered);
    prov__writes_clear(&make->writes);
    json_decref(make->halted_rules);
    json_decref(make->shared_files);
    json_decref(make->side_files);
    prov__memo_clear(&make->memo);
    free(make->progress);
    free(make->real_path);
    free(make->refusal);
}

bool prov__make_is_pending(const prov__make *make, size_t index)
{
    return make->progress[index].wanted && make->progress[index].state == PROV__STEP_UNDECIDED;
}

bool prov__state_is_done(prov_step_state state)
{
    return state == PROV_STEP_UP_TO_DATE || state == PROV_STEP_CACHED || state == PROV_STEP_RAN;
}

const prov__step *prov__make_find_changed_need(const prov__make *make, size_t index)
{
    const prov__ids *before = &make->pipeline->steps.items[index].before;

    for (size_t i = 0; i < before->count; i++)
        if (make->progress[before->items[i]].changed_at > make->progress[index].began_at)
            return &make->pipeline->steps.items[before->items[i]];
    return NULL;
}

int prov__make_halt_rule(prov__make *make, size_t index)
{
    if (make->options.flags & PROV_MAKE_KEEP_GOING)
        return PROV_OK;
    return prov__value_set(make->halted_rules, make->pipeline->steps.items[index].rule,
                           json_true());
}

bool prov__make_is_halted(const prov__make *make, size_t index)
{
    return json_object_get(make->halted_rules, make->pipeline->steps.items[index].rule) != NULL;
}

const char *prov__step_computer(const prov__make *make, size_t index)
{
    const prov__step *step = &make->pipeline->steps.items[index];
    const char *own = json_string_value(json_object_get(step->keys, "on"));

    if (!own)
        return make->options.computer;
    return *own ? own : NULL;
}

bool prov__step_leaves_outputs_open(const prov__make *make, size_t index)
{
    const json_t *keys = make->pipeline->steps.items[index].keys;

    if (json_is_false(json_object_get(keys, "trace")) || prov__step_computer(make, index))
        return false;
    return json_array_size(json_object_get(keys, "out")) == 0 &&
           json_array_size(json_object_get(keys, "temporary")) == 0;
}

const char *prov__make_shown(const prov__make *make, const char *path)
{
    const char *name = prov__path_within(path, make->pipeline->folder);

    if (!name)
        return path;
    return *name ? name : ".";
}

void prov__make_report(prov__make *make, size_t index, prov_step_state state, const char *message,
                       const prov_node *node)
{
    const prov__step *step = &make->pipeline->steps.items[index];
    int64_t *left_of_rule = &make->progress[make->progress[index].first_of_rule].left_of_rule;

    /* A step ends again if it ran too early, or if its temporary files are made again. */
    if (state != PROV_STEP_RUNNING && !make->progress[index].counted) {
        make->progress[index].counted = true;
        make->done++;
        (*left_of_rule)--;
    }

    prov_step_report report = {
        .name = step->name,
        .message = message ? message : "",
        .node = prov_node_id(node),
        .duration = prov_node_duration(node),
        .done = make->done,
        .total = make->total,
        .state = state,
        .not_watched = "",
        .accepted = "",
        .sweep = "",
        .is_new = state == PROV_STEP_RAN && make->progress[index].is_new,
    };
    if (strcmp(step->name, step->rule) != 0) {
        report.sweep = step->rule;
        report.points_left = *left_of_rule;
    }
    if (state == PROV_STEP_UP_TO_DATE)
        report.node = make->progress[index].source;
    if (state != PROV_STEP_RUNNING)
        make->progress[index].reported_node = report.node;
    if (prov__state_is_done(state) && make->progress[index].not_watched)
        report.not_watched = make->progress[index].not_watched;
    if (prov__state_is_done(state) && state != PROV_STEP_RAN && make->progress[index].accepted)
        report.accepted = make->progress[index].accepted;
    if (make->options.report)
        make->options.report(&report, make->options.context);
}

prov__memo *prov__make_swap_memo(prov_store *store, prov__memo *memo)
{
    prov__memo *previous = store->session->memo;

    store->session->memo = memo;
    return previous;
}

void prov__make_keep_findings(prov_store *store)
{
    store->session->findings = json_object();
}

void prov__make_drop_findings(prov_store *store)
{
    json_decref(store->session->findings);
    store->session->findings = NULL;
}

int prov__make_open_store(prov_store **out, prov__make *make, const prov_store *first,
                          prov_store_options options)
{
    int rc;

    options.flags = first->core.read_only ? PROV_STORE_READ_ONLY : PROV_STORE_EXISTING;
    if (first->core.maps_files)
        options.flags |= PROV_STORE_MAP_FILES;
    options.lock_timeout_ms = first->core.timeout / MICROSECONDS_PER_MILLISECOND;
    if ((rc = prov_store_open(out, first->core.path, &options)) < 0)
        return rc;

    for (size_t i = 0; i < first->session->scopes.count; i++) {
        const prov__scope *scope = &first->session->scopes.items[i];

        if ((rc = prov_caching_push(*out, scope->enabled, scope->pattern)) < 0)
            return rc;
    }
    (*out)->session->memo = &make->memo;
    return PROV_OK;
}
