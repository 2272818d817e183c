/* A make: choose the steps, survey them, and run what is left as a workflow. */
#include "file/path.h"
#include "file/real_path.h"
#include "pipeline/pipeline.h"
#include "value/value.h"
#include <prov/files.h>
#include <stdlib.h>
#include <string.h>

static int want_named(prov__make *m, const char *name)
{
    const prov_pipeline *p = m->pipeline;
    const json_t *range = json_object_getn(p->rules, name, strcspn(name, "["));
    size_t first = (size_t)json_integer_value(json_array_get(range, 0)),
           end = first + (size_t)json_integer_value(json_array_get(range, 1));
    bool found = range && !strchr(name, '[');
    char advice[256];

    for (size_t i = first; i < end; i++)
        if (!strchr(name, '[') || strcmp(name, p->steps.items[i].name) == 0)
            found = m->progress[i].wanted = m->progress[i].named = true;
    return found ? PROV_OK
                 : prov__fail(PROV_ENOTFOUND, "there is no step '%s'%s", name,
                              range ? "; 'prov make --list' shows the points"
                                    : prov__suggest(advice, name, p->rules));
}

int prov__make_begin(prov__make *m, const prov_pipeline *p, const prov_make_options *options)
{
    const unsigned known = PROV_MAKE_KEEP_GOING | PROV_MAKE_DRY_RUN | PROV_MAKE_NO_CACHE |
                           PROV_MAKE_DETACH | PROV_MAKE_FORWARD_SIGNALS | PROV_MAKE_CACHED_ONLY;
    int rc;

    *m = (prov__make){.pipeline = p,
                      .memo = PROV__MEMO_INIT,
                      .progress = calloc(p->steps.count + 1, sizeof(prov__progress))};
    if (!m->progress)
        return prov__fail_memory();
    if ((rc = prov__sized_copy(&m->options, sizeof m->options, options, sizeof m->options,
                               "prov_make_options")) < 0 ||
        (rc = prov__flags_check(m->options.flags, known, "prov_make_options")) < 0)
        return rc;
    rc = prov__real_target(&m->real_path, p->path);
    for (const char *const *name = m->options.steps; name && *name && rc == PROV_OK; name++)
        rc = want_named(m, *name);
    for (size_t i = p->order.count; i-- > 0;) {
        const prov__step *step = &p->steps.items[p->order.items[i]];
        bool wanted = m->progress[p->order.items[i]].wanted |= !m->options.steps;

        m->total += wanted;
        for (size_t k = 0; k < step->before.count && wanted; k++)
            m->progress[step->before.items[k]].wanted = true;
    }
    return rc;
}

void prov__make_clear(prov__make *m)
{
    for (size_t i = 0; m->progress && i < m->pipeline->steps.count; i++) {
        prov__tree_clear(&m->progress[i].dormant);
        prov__ids_clear(&m->progress[i].outputs);
    }
    prov__memo_clear(&m->memo);
    free(m->progress);
    free(m->real_path);
}

int prov__make_open_store(prov_store **out, prov__make *m, const prov_store *first,
                          prov_store_options options)
{
    int rc;

    options.flags = PROV_STORE_EXISTING;
    options.lock_timeout_ms = first->core.timeout / 1000;
    rc = prov_store_open(out, first->core.path, &options);
    for (size_t i = 0; i < first->session->scopes.count && rc == PROV_OK; i++)
        rc = prov_caching_push(*out, first->session->scopes.items[i].enabled,
                               first->session->scopes.items[i].pattern);
    if (rc == PROV_OK)
        (*out)->session->memo = &m->memo;
    return rc;
}

/* ---- The workflow ---- */

static int return_outputs(prov_process *self, const prov__make *m)
{
    json_t *taken = json_object();
    int rc = prov__txn_begin(self->store, PROV__WRITE);
    char label[128];

    if (rc < 0) {
        json_decref(taken);
        return rc;
    }
    for (size_t i = 0; i < m->pipeline->steps.count; i++)
        for (size_t k = 0; k < m->progress[i].outputs.count && rc == PROV_OK; k++)
            if ((rc = prov__name_label(label, taken, "out_", m->pipeline->steps.items[i].name)) ==
                PROV_OK)
                rc = prov__execute(PROV__DB(self->store),
                                   "INSERT INTO link SELECT id, 8, ?2, ?3 FROM node WHERE id = ?1 "
                                   "AND (SELECT sealed = 0 FROM node WHERE id = ?3)",
                                   PROV__ARGS(arg_int(m->progress[i].outputs.items[k]),
                                              arg_text(label), arg_int(self->node->id)));
    json_decref(taken);
    return prov__txn_end(self->store, rc);
}

typedef struct run {
    prov__make *make;
    prov__failure outcome;
} run;

static int execute(prov__ending *ending, prov_process *self)
{
    run *r = self->state;
    int rc = prov__failure_keep(&r->outcome, prov__schedule(r->make, self));

    if (rc == PROV_EFAILED || rc == PROV_EPENDING || rc == PROV_ECANCELLED)
        *ending = (prov__ending){rc == PROV_ECANCELLED ? PROV_STATE_KILLED : PROV_STATE_FINISHED,
                                 rc == PROV_EFAILED, r->outcome.message};
    else if (rc < 0)
        return rc;
    return return_outputs(self, r->make);
}

static void release(void *unused)
{
    (void)unused;
}

static int run_as_workflow(prov__make *m, prov_store *store)
{
    static const prov__process_kind kind = {.execute = execute, .release = release};
    const char *file = prov__path_leaf(m->pipeline->path);
    run r = {.make = m};
    prov_process *workflow;
    json_t *steps;
    int rc =
        prov__process_new(&workflow, store, &kind, &r, PROV_WORKFLOW, "workflow.pipeline", "make");

    if (rc == PROV_OK &&
        (rc = prov__node_put(workflow->node, "file", prov_json_from_bytes(file))) == PROV_OK &&
        (rc = prov__node_put(workflow->node, "values", json_deep_copy(m->pipeline->values))) ==
            PROV_OK &&
        (rc = prov_node_add_path(workflow->node, file, m->pipeline->path)) == PROV_OK &&
        (rc = prov__node_put(workflow->node, "steps", steps = json_array())) == PROV_OK) {
        for (const char *const *name = m->options.steps; name && *name && rc == PROV_OK; name++)
            rc = prov__value_append(steps, prov_json_from_bytes(*name));
        workflow->defers_signals = m->options.flags & PROV_MAKE_FORWARD_SIGNALS;
        rc = rc < 0 ? rc : prov_process_run(workflow, NULL);
    }
    prov_process_free(workflow);
    return rc < 0 ? rc : prov__failure_raise(&r.outcome);
}

static int forecast(prov__make *m, prov_store *store)
{
    prov__memo *outer = store->session->memo;
    int rc = PROV_OK;

    store->session->memo = &m->memo;
    for (size_t i = 0; i < m->pipeline->order.count && rc == PROV_OK; i++) {
        size_t index = (size_t)m->pipeline->order.items[i];
        prov_step_state state;
        char *message = NULL;

        if (m->progress[index].wanted && !m->progress[index].state &&
            (rc = prov__step_forecast(&state, &message, m, index, store)) == PROV_OK)
            prov__make_report(m, index, state, message, NULL);
        free(message);
    }
    store->session->memo = outer;
    return rc;
}

/* Each step checks its own outputs too, but by then earlier steps have run. */
static int check_products(const prov__make *make)
{
    const prov_pipeline *pipeline = make->pipeline;

    for (size_t i = 0; i < pipeline->products.count; i++) {
        const prov__product *product = &pipeline->products.items[i];
        const char *inside = prov__path_within(product->path, pipeline->folder);
        const char *taken = NULL;

        if (prov__path_within(pipeline->path, product->path) ||
            prov__path_within(make->real_path, product->path))
            taken = "the pipeline's file";
        else if (inside && strcmp(inside, ".git") == 0)
            taken = "the project's git repository";
        if (taken && make->progress[product->step].wanted)
            return prov__fail(PROV_EINVAL,
                              "the output '%s' of the step '%s' is or holds %s, and an output is "
                              "cleared before each run; choose another place",
                              inside && *inside ? inside : product->path,
                              pipeline->steps.items[product->step].name, taken);
    }
    return PROV_OK;
}

int prov_pipeline_make(const prov_pipeline *pipeline, prov_store *store,
                       const prov_make_options *options)
{
    prov__make m;
    int rc;

    if (!pipeline || !store)
        return prov__fail_null();
    if (store->batches > 0)
        return prov__fail(PROV_ESTATE, "a pipeline cannot run inside a batch; commit that first");
    if ((rc = prov__make_begin(&m, pipeline, options)) == PROV_OK)
        rc = check_products(&m);
    if (rc == PROV_OK)
        rc = prov__survey(&m, store);
    for (size_t i = 0; i < pipeline->steps.count && rc == PROV_OK; i++)
        if (m.progress[i].wanted && !m.progress[i].state)
            rc = prov__step_check_inputs(pipeline, &pipeline->steps.items[i], &store->core);
    for (size_t i = 0; i < pipeline->order.count && rc == PROV_OK; i++)
        if (m.progress[pipeline->order.items[i]].state)
            prov__make_report(&m, (size_t)pipeline->order.items[i], PROV_STEP_UP_TO_DATE, "", NULL);
    if (rc == PROV_OK && m.done < m.total)
        rc = m.options.flags & PROV_MAKE_DRY_RUN ? forecast(&m, store) : run_as_workflow(&m, store);
    prov__make_clear(&m);
    return rc;
}
