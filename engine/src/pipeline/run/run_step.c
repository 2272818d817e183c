/* One step's turn, and telling the caller of it. */
#include <prov/explain.h>
#include <prov/files.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "base/clock.h"
#include "node/hash.h"
#include "pipeline/schedule.h"
#include "process/takeover.h"

/* ---- Speaking ---- */

void prov__make_report(prov__make *m, size_t index, prov_step_state state, const char *message,
                       const prov_node *node)
{
    prov_step_report report = {m->pipeline->steps.items[index].name,
                               message ? message : "",
                               prov_node_id(node),
                               prov_node_duration(node),
                               m->done +=
                               state != PROV_STEP_RUNNING && !m->progress[index].reported,
                               m->total,
                               state};

    m->progress[index].reported |= state != PROV_STEP_RUNNING;
    if (m->options.report)
        m->options.report(&report, m->options.context);
}

void prov__schedule_report(prov__scheduling *s, size_t index, prov_step_state state,
                           const char *message)
{
    pthread_mutex_lock(&s->speaking);
    prov__make_report(s->make, index, state, message, NULL);
    pthread_mutex_unlock(&s->speaking);
}

void prov__schedule_notice(const char *message, void *context)
{
    prov__scheduling *s = context;

    pthread_mutex_lock(&s->speaking);
    prov__notice(&s->voice, "%s", message);
    pthread_mutex_unlock(&s->speaking);
}

void prov__schedule_progress(const char *path, int64_t done, int64_t total, void *context)
{
    prov__scheduling *s = context;

    pthread_mutex_lock(&s->speaking);
    if (s->voice.progress)
        s->voice.progress(path, done, total, s->voice.context);
    pthread_mutex_unlock(&s->speaking);
}

static int pass_stdout(const void *bytes, size_t size, void *options)
{
    return ((prov_make_options *)options)
        ->output(1, bytes, size, ((prov_make_options *)options)->context);
}

static int pass_stderr(const void *bytes, size_t size, void *options)
{
    return ((prov_make_options *)options)
        ->output(2, bytes, size, ((prov_make_options *)options)->context);
}

static void replay(prov__scheduling *s, prov_process *process)
{
    void (*progress)(const char *, int64_t, int64_t, void *) = process->store->core.progress;
    const prov__port *out = prov__ports_find(&process->outputs, PROV_LINK_CREATE, "stdout"),
                     *err = prov__ports_find(&process->outputs, PROV_LINK_CREATE, "stderr");

    process->store->core.progress = NULL; /* it would wait for the lock that we hold */
    if (out)
        (void)prov_node_stream(out->node, NULL, pass_stdout, &s->make->options);
    if (err)
        (void)prov_node_stream(err->node, NULL, pass_stderr, &s->make->options);
    process->store->core.progress = progress;
}

/* ---- One step ---- */

static int explain(char **message, prov_step_state state, prov_process *process, int rc)
{
    const char *own = process ? prov__node_text(process->node, "exit_message") : NULL;
    json_t *answer = NULL;
    char *text = NULL;

    if (rc < 0 || !process || state == PROV_STEP_CACHED)
        return prov__string_set(message, rc < 0 ? prov_error_message() : "");
    if (state == PROV_STEP_FAILED)
        return own ? prov__string_set(message, own)
                   : prov__string_printf(message, "exit status %d", prov_command_status(process));
    if ((own = prov__node_text(process->node, "not_cached")))
        return prov__string_printf(message, "not cached: %s", own);
    if ((rc = prov_node_why(&text, process->node)) == PROV_OK &&
        (rc = prov_json_parse(&answer, text, NULL)) == PROV_OK)
        rc = prov__string_set(message, json_string_value(json_object_get(answer, "message")));
    json_decref(answer);
    free(text);
    return rc;
}

prov_step_state prov__turn_conclude(prov__scheduling *s, size_t index, prov_process *process,
                                    int rc)
{
    prov__progress *progress = &s->make->progress[index];
    int status = prov_command_status(process);
    bool ok = rc == PROV_OK && prov_node_state(process->node) == PROV_STATE_FINISHED &&
              prov__command_of(process)->ok_status[status & 255] &&
              !prov__node_text(process->node, "exit_message");
    prov_step_state state =
        rc == PROV_EPENDING ? (s->make->options.flags & PROV_MAKE_CACHED_ONLY ? PROV_STEP_WAITING
                                                                              : PROV_STEP_DETACHED)
        : !ok               ? PROV_STEP_FAILED
        : process->hit      ? PROV_STEP_CACHED
                            : PROV_STEP_RAN;
    char *message = NULL;

    (void)explain(&message, state, process, rc);
    progress->outputs.count = 0;
    for (size_t i = 0; ok && i < process->outputs.count; i++)
        if (prov__starts_with(process->outputs.items[i].label, "out_"))
            (void)prov__ids_add(&progress->outputs, process->outputs.items[i].node->id);
    pthread_mutex_lock(&s->guard);
    s->interrupted |= rc == PROV_ECANCELLED ||
                      (prov_node_state(prov_process_node(process)) == PROV_STATE_KILLED &&
                       prov__signal_interrupts(status - 128));
    pthread_mutex_unlock(&s->guard);
    pthread_mutex_lock(&s->speaking);
    if (process && s->make->options.output && !s->live)
        replay(s, process);
    prov__make_report(s->make, index, state, message, prov_process_node(process));
    pthread_mutex_unlock(&s->speaking);
    prov_process_free(process);
    free(message);
    return state;
}

int prov__turn_prepare(prov_process **out, prov__scheduling *s, size_t index, prov_store *store,
                       bool unless_current)
{
    prov__make *m = s->make;
    const prov__step *step = &m->pipeline->steps.items[index];
    int rc;

    *out = NULL;
    pthread_mutex_lock(&s->preparing);
    if ((rc = prov__step_make_folders(step)) == PROV_OK &&
        (rc = prov__leftovers(m->pipeline, step, store, true)) == PROV_OK &&
        (rc = prov__step_command(out, m, index, store)) == PROV_OK &&
        (rc = prov_process_set_caller(*out, s->workflow, NULL)) == PROV_OK) {
        prov__command_of(*out)->output = s->live ? m->options.output : NULL;
        rc = unless_current ? prov__step_is_current(m, index, *out) : prov__process_prepare(*out);
    }
    pthread_mutex_unlock(&s->preparing);
    return rc;
}

static int wake(prov__scheduling *s, size_t index, prov_store *store);

static bool lacks_dormant_files(const prov_process *process, int rc)
{
    return rc == PROV_ENOTFOUND && process && prov__command_of(process)->assumed.count > 0 &&
           !process->node->id;
}

int prov__turn_start(prov_process **process, prov__scheduling *s, size_t index, prov_store *store,
                     int rc, bool waking)
{
    const prov__ids *before = &s->make->pipeline->steps.items[index].before;
    void *context = s->make->options.context;

    for (bool again = false;; again = true) {
        if (rc == PROV_OK)
            rc = (*process)->kind->poll && !waking ? prov__process_start(*process, context)
                                                   : prov_process_run(*process, context);
        if (again || !lacks_dormant_files(*process, rc))
            return rc;
        prov_process_free(*process);
        *process = NULL;
        if (!waking)
            pthread_mutex_lock(&s->waking);
        rc = PROV_OK;
        for (size_t i = 0; i < before->count && rc == PROV_OK; i++)
            rc = wake(s, (size_t)before->items[i], store);
        if (!waking)
            pthread_mutex_unlock(&s->waking);
        rc = rc < 0 ? rc : prov__turn_prepare(process, s, index, store, false);
    }
}

static bool has_all(const prov__tree *made, const prov__tree *expected)
{
    for (size_t i = 0; i < expected->count; i++) {
        const prov__entry *entry = prov__tree_find(made, expected->items[i].name);

        if (prov__entry_is_file(&expected->items[i]) &&
            (!entry || !prov__digest_equal(&entry->digest, &expected->items[i].digest)))
            return false;
    }
    return true;
}

static int wake(prov__scheduling *s, size_t index, prov_store *store)
{
    prov__progress *progress = &s->make->progress[index];
    prov_process *process;
    bool same;
    int rc;

    if (progress->dormant.count == 0)
        return PROV_OK;
    prov__schedule_report(s, index, PROV_STEP_RUNNING, "");
    if ((rc = prov__turn_prepare(&process, s, index, store, false)) == PROV_OK)
        process->detached = false;
    rc = prov__turn_start(&process, s, index, store, rc, true);
    same = rc == PROV_OK && has_all(&prov__command_of(process)->results, &progress->dormant);
    if (prov__turn_conclude(s, index, process, rc) == PROV_STEP_FAILED)
        return prov__fail(PROV_EFAILED, "'%s' could not make its temporary files again",
                          s->make->pipeline->steps.items[index].name);
    pthread_mutex_lock(&s->preparing);
    if (!same && s->make->pipeline->steps.items[index].after.count > 1)
        s->irreproducible = s->make->pipeline->steps.items[index].name;
    prov__tree_clear(&progress->dormant);
    pthread_mutex_unlock(&s->preparing);
    return PROV_OK;
}
