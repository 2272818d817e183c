#include "pipeline/make_state.h"

#include <stdlib.h>
#include <string.h>

#include "base/arguments.h"
#include "base/error.h"
#include "file/real_path.h"
#include "node/handle.h"
#include "pipeline/read/document.h"
#include "pipeline/read/rules.h"
#include "process/session.h"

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
static void want_needed(prov__make *make)
{
    const prov_pipeline *pipeline = make->pipeline;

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
}

int prov__make_begin(prov__make *make, const prov_pipeline *pipeline,
                     const prov_make_options *options)
{
    int rc;

    *make = (prov__make){.pipeline = pipeline, .memo = PROV__MEMO_INIT};
    make->progress = calloc(pipeline->steps.count + 1, sizeof *make->progress);
    if (!make->progress)
        return prov__fail_memory();

    if ((rc = read_options(make, options)) < 0)
        return rc;
    if ((rc = prov__real_target(&make->real_path, pipeline->path)) < 0)
        return rc;

    for (const char *const *name = make->options.steps; name && *name; name++)
        if ((rc = want_named(make, *name)) < 0)
            return rc;
    want_needed(make);
    return PROV_OK;
}

void prov__make_clear(prov__make *make)
{
    for (size_t i = 0; make->progress && i < make->pipeline->steps.count; i++) {
        prov__tree_clear(&make->progress[i].deleted_temporaries);
        prov__ids_clear(&make->progress[i].outputs);
    }
    prov__memo_clear(&make->memo);
    free(make->progress);
    free(make->real_path);
}

bool prov__make_is_pending(const prov__make *make, size_t index)
{
    return make->progress[index].wanted && make->progress[index].state == PROV__STEP_UNDECIDED;
}

const char *prov__step_computer(const prov__make *make, size_t index)
{
    const prov__step *step = &make->pipeline->steps.items[index];
    const char *own = json_string_value(json_object_get(step->keys, "on"));

    if (!own)
        return make->options.computer;
    return *own ? own : NULL;
}

void prov__make_report(prov__make *make, size_t index, prov_step_state state, const char *message,
                       const prov_node *node)
{
    /* A step ends a second time if its temporary files are made again. */
    if (state != PROV_STEP_RUNNING && !make->progress[index].counted) {
        make->progress[index].counted = true;
        make->done++;
    }

    prov_step_report report = {
        .name = make->pipeline->steps.items[index].name,
        .message = message ? message : "",
        .node = prov_node_id(node),
        .duration = prov_node_duration(node),
        .done = make->done,
        .total = make->total,
        .state = state,
    };
    if (make->options.report)
        make->options.report(&report, make->options.context);
}

prov__memo *prov__make_swap_memo(prov_store *store, prov__memo *memo)
{
    prov__memo *previous = store->session->memo;

    store->session->memo = memo;
    return previous;
}

int prov__make_open_store(prov_store **out, prov__make *make, const prov_store *first,
                          prov_store_options options)
{
    int rc;

    options.flags = PROV_STORE_EXISTING;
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
