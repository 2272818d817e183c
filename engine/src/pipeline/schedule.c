/* Running steps as they become ready. Each worker thread has a store handle of its own and runs one
 * command at a time; the calling thread attends all the jobs on computers.
 *
 * Locks are taken in this order: waking, preparing, guard, speaking. */
#include <prov/explain.h>
#include <prov/files.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "clock.h"
#include "hash.h"
#include "pipeline.h"
#include "share/share.h"
#include "takeover.h"

#define WORKERS_MAX     1024
#define ANTICIPATED_MAX 256

typedef struct queue {
    prov__ids steps;
    size_t next;
    size_t asked; /* up to where the remotes were asked about them */
} queue;

typedef struct schedule {
    prov__make *make;
    prov_process *workflow;
    pthread_mutex_t waking;    /* of dormant files */
    pthread_mutex_t preparing; /* one step at a time, so that a shared file is read once */
    pthread_mutex_t guard;     /* of the fields below, and of each step's state */
    pthread_mutex_t speaking;  /* to the caller */
    pthread_cond_t changed;
    queue here, there;
    size_t busy, failed, detached;
    bool live; /* output is passed on as it comes */
    bool stopping, interrupted, has_remotes;
    prov__failure error;
    const char
        *irreproducible; /* a step whose temporary files came back different; under `preparing` */
    prov__core voice;    /* the caller's own callbacks */
} schedule;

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

static void report(schedule *s, size_t index, prov_step_state state, const char *message)
{
    pthread_mutex_lock(&s->speaking);
    prov__make_report(s->make, index, state, message, NULL);
    pthread_mutex_unlock(&s->speaking);
}

static void pass_notice(const char *message, void *context)
{
    schedule *s = context;

    pthread_mutex_lock(&s->speaking);
    prov__notice(&s->voice, "%s", message);
    pthread_mutex_unlock(&s->speaking);
}

static void pass_progress(const char *path, int64_t done, int64_t total, void *context)
{
    schedule *s = context;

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

static void replay(schedule *s, prov_process *process)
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

/* Reports a step that has ended with `rc`, and frees its process. */
static prov_step_state conclude(schedule *s, size_t index, prov_process *process, int rc)
{
    prov__progress *progress = &s->make->progress[index];
    int status = prov_command_status(process);
    bool ok = rc == PROV_OK && prov_node_state(process->node) == PROV_STATE_FINISHED &&
              prov__command_of(process)->ok_status[status & 255] &&
              !prov__node_text(process->node, "exit_message");
    prov_step_state state = rc == PROV_EPENDING
                                ? (process->cached_only ? PROV_STEP_WAITING : PROV_STEP_DETACHED)
                            : !ok          ? PROV_STEP_FAILED
                            : process->hit ? PROV_STEP_CACHED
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

/* Gives a command that is ready to run; or, with `unless_current`, 1 if there is no need. */
static int prepare(prov_process **out, schedule *s, size_t index, prov_store *store,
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

static int wake(schedule *s, size_t index, prov_store *store);

static bool lacks_dormant_files(const prov_process *process, int rc)
{
    return rc == PROV_ENOTFOUND && process && prov__command_of(process)->assumed.count > 0 &&
           !process->node->id;
}

/* Takes a command's first step, which is its only one unless it is a job. If it must really run,
 * the dormant files that it takes are brought back first. */
static int start(prov_process **process, schedule *s, size_t index, prov_store *store, int rc,
                 bool waking)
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
        rc = rc < 0 ? rc : prepare(process, s, index, store, false);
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

static int wake(schedule *s, size_t index, prov_store *store)
{
    prov__progress *progress = &s->make->progress[index];
    prov_process *process;
    bool same;
    int rc;

    if (progress->dormant.count == 0)
        return PROV_OK;
    report(s, index, PROV_STEP_RUNNING, "");
    if ((rc = prepare(&process, s, index, store, false)) == PROV_OK)
        process->detached = false;
    rc = start(&process, s, index, store, rc, true);
    same = rc == PROV_OK && has_all(&prov__command_of(process)->results, &progress->dormant);
    if (conclude(s, index, process, rc) == PROV_STEP_FAILED)
        return prov__fail(PROV_EFAILED, "'%s' could not make its temporary files again",
                          s->make->pipeline->steps.items[index].name);
    pthread_mutex_lock(&s->preparing);
    if (!same && s->make->pipeline->steps.items[index].after.count > 1)
        s->irreproducible = s->make->pipeline->steps.items[index].name;
    prov__tree_clear(&progress->dormant);
    pthread_mutex_unlock(&s->preparing);
    return PROV_OK;
}

/* ---- The queues, under the guard ---- */

static void enqueue(schedule *s, size_t index)
{
    queue *q = prov__step_computer(s->make, index) ? &s->there : &s->here;

    s->stopping |= prov__failure_keep(&s->error, prov__ids_add(&q->steps, (int64_t)index)) < 0;
}

static bool take(size_t *index, schedule *s, queue *q)
{
    if (s->stopping || q->next == q->steps.count)
        return false;
    *index = (size_t)q->steps.items[q->next++];
    s->busy++;
    return true;
}

static bool is_over(const schedule *s)
{
    return s->busy == 0 && (s->stopping || (s->here.next == s->here.steps.count &&
                                            s->there.next == s->there.steps.count));
}

static void settle(schedule *s, size_t index, prov_step_state state)
{
    const prov__ids *after = &s->make->pipeline->steps.items[index].after;

    pthread_mutex_lock(&s->guard);
    s->make->progress[index].state = state;
    s->busy--;
    s->failed += state == PROV_STEP_FAILED;
    s->detached += state == PROV_STEP_DETACHED;
    s->stopping |=
        s->interrupted || (s->failed && !(s->make->options.flags & PROV_MAKE_KEEP_GOING));
    for (size_t i = 0; i < after->count && state < PROV_STEP_FAILED; i++)
        if (s->make->progress[after->items[i]].wanted &&
            --s->make->progress[after->items[i]].unmet == 0)
            enqueue(s, (size_t)after->items[i]);
    pthread_cond_broadcast(&s->changed);
    pthread_mutex_unlock(&s->guard);
}

/* Gives the process if it is a job that goes on; else settles the step. */
static prov_process *begin_step(schedule *s, size_t index, prov_store *store)
{
    prov_process *process;
    int rc = prepare(&process, s, index, store, true);

    report(s, index, rc > 0 ? PROV_STEP_UP_TO_DATE : PROV_STEP_RUNNING, "");
    if (rc > 0) {
        prov_process_free(process);
        settle(s, index, PROV_STEP_UP_TO_DATE);
    } else if ((rc = start(&process, s, index, store, rc, false)) == PROV_OK &&
               process->phase != PROV__ENDED) {
        return process;
    } else {
        settle(s, index, conclude(s, index, process, rc));
    }
    return NULL;
}

/* Asks the remotes about many ready steps at once. Entered and left under the guard; the steps that
 * it asks about are prepared only after it. */
static void anticipate(schedule *s, queue *q, prov_store *store)
{
    int64_t steps[ANTICIPATED_MAX];
    prov__digest hashes[ANTICIPATED_MAX];
    size_t count = q->steps.count - q->next < ANTICIPATED_MAX ? q->steps.count - q->next
                                                              : ANTICIPATED_MAX,
           known = 0;

    if (!s->has_remotes || s->stopping || q->next < q->asked || count < 2)
        return;
    memcpy(steps, q->steps.items + q->next, count * sizeof *steps);
    q->asked = q->next + count;
    pthread_mutex_unlock(&s->guard);
    pthread_mutex_lock(&s->preparing);
    for (size_t i = 0; i < count; i++) {
        prov_process *process;

        if (prov__step_command(&process, s->make, (size_t)steps[i], store) == PROV_OK &&
            prov__process_prepare(process) == PROV_OK &&
            prov__node_hash(process->node) == PROV_OK &&
            prov__query_int(NULL, PROV__DB(store),
                            "SELECT 1 FROM node WHERE hash = ?1 AND rank IS NOT NULL",
                            PROV__ARGS(arg_digest(&process->node->hash))) == 0)
            hashes[known++] = process->node->hash;
        prov_process_free(process);
    }
    if (known > 1)
        prov__remotes_anticipate(store, hashes, known);
    pthread_mutex_unlock(&s->preparing);
    pthread_mutex_lock(&s->guard);
}

/* ---- The threads ---- */

typedef struct worker {
    schedule *schedule;
    prov_store *store;
    pthread_t thread;
} worker;

static void *work(void *context)
{
    worker *w = context;
    schedule *s = w->schedule;
    size_t index;

    pthread_mutex_lock(&s->guard);
    while (!is_over(s)) {
        anticipate(s, &s->here, w->store);
        if (!take(&index, s, &s->here)) {
            if (!is_over(s))
                pthread_cond_wait(&s->changed, &s->guard);
            continue;
        }
        pthread_mutex_unlock(&s->guard);
        begin_step(s, index, w->store);
        pthread_mutex_lock(&s->guard);
    }
    pthread_mutex_unlock(&s->guard);
    return NULL;
}

typedef struct jobs {
    struct job {
        prov_process *process;
        size_t index;
    } * items;
    size_t count;
} jobs;

static void poll_jobs(schedule *s, jobs *open, bool leave)
{
    for (size_t i = open->count; i-- > 0;) {
        struct job job = open->items[i];
        int rc;

        job.process->detached |= leave;
        rc = job.process->phase == PROV__RUNNING ? prov__process_poll(job.process)
                                                 : prov__process_start(job.process, NULL);
        if (rc < 0 || job.process->phase == PROV__ENDED) {
            open->items[i] = open->items[--open->count];
            settle(s, job.index, conclude(s, job.index, job.process, rc));
        }
    }
}

static void attend(schedule *s, jobs *open)
{
    size_t index;

    pthread_mutex_lock(&s->guard);
    while (!is_over(s)) {
        anticipate(s, &s->there, s->workflow->store);

        bool taken = take(&index, s, &s->there), leave = s->interrupted;
        int64_t until = prov__now() + (open->count ? PROV__SECOND / 10 + (int64_t)open->count * 1000
                                                   : 60 * PROV__SECOND);

        if (!taken && !is_over(s))
            pthread_cond_timedwait(
                &s->changed, &s->guard,
                &(struct timespec){until / PROV__SECOND, until % PROV__SECOND * 1000});
        pthread_mutex_unlock(&s->guard);
        if (!taken)
            poll_jobs(s, open, leave);
        else if ((open->items[open->count].process = begin_step(s, index, s->workflow->store)))
            open->items[open->count++].index = index;
        pthread_mutex_lock(&s->guard);
    }
    pthread_mutex_unlock(&s->guard);
}

static int hire(worker *w, schedule *s)
{
    prov_store_options options = {sizeof options, .notice = pass_notice, .progress = pass_progress,
                                  .context = s};
    int rc = prov__make_open_store(&w->store, s->make, s->workflow->store, options), error;

    w->schedule = s;
    if (rc == PROV_OK && (error = pthread_create(&w->thread, NULL, work, w)))
        rc = prov_error_from_errno(error, "cannot start a thread");
    if (rc < 0)
        prov_store_close(w->store);
    return rc;
}

static void run_threads(schedule *s, size_t local, size_t distant)
{
    int64_t parallel = s->make->options.parallel;
    size_t wanted = parallel < 1             ? 1
                    : parallel > WORKERS_MAX ? WORKERS_MAX
                                             : (size_t)parallel,
           hired = 0;
    worker *workers = calloc(wanted, sizeof *workers);
    jobs open = {calloc(distant + 1, sizeof(struct job)), 0};

    s->live = wanted == 1 && distant == 0;
    pthread_mutex_lock(&s->guard);
    if (!workers || !open.items)
        prov__failure_keep(&s->error, prov__fail_memory());
    while (workers && !s->error.code && hired < wanted && hired < local &&
           prov__failure_keep(&s->error, hire(&workers[hired], s)) == PROV_OK)
        hired++;
    s->stopping |= s->error.code < 0;
    pthread_mutex_unlock(&s->guard);
    if (open.items)
        attend(s, &open);
    while (hired-- > 0) {
        pthread_join(workers[hired].thread, NULL);
        prov_store_close(workers[hired].store);
    }
    free(workers);
    free(open.items);
}

static int sum_up(schedule *s)
{
    for (size_t i = 0; i < s->make->pipeline->order.count; i++) {
        size_t index = (size_t)s->make->pipeline->order.items[i];

        if (s->make->progress[index].wanted && !s->make->progress[index].state)
            report(s, index, PROV_STEP_WAITING, "");
    }
    if (s->error.code < 0)
        return prov__failure_raise(&s->error);
    if (s->interrupted)
        return prov__fail(PROV_ECANCELLED, "the pipeline was interrupted");
    if (s->failed)
        return prov__fail(PROV_EFAILED, "%zu step%s failed", s->failed, s->failed > 1 ? "s" : "");
    if (s->irreproducible)
        return prov__fail(PROV_ESTATE,
                          "'%s' made its temporary files again with other bytes, so steps that "
                          "took the old ones are out of date; make again",
                          s->irreproducible);
    return s->detached ? prov__fail(PROV_EPENDING, "%zu job%s detached", s->detached,
                                    s->detached > 1 ? "s are" : " is")
                       : PROV_OK;
}

int prov__schedule(prov__make *m, prov_process *workflow)
{
    prov__core *core = &workflow->store->core;
    prov__memo *outer = workflow->store->session->memo;
    schedule s = {
        m,
        workflow,
        PTHREAD_MUTEX_INITIALIZER,
        PTHREAD_MUTEX_INITIALIZER,
        PTHREAD_MUTEX_INITIALIZER,
        PTHREAD_MUTEX_INITIALIZER,
        PTHREAD_COND_INITIALIZER,
        .voice = {.notice = core->notice, .progress = core->progress, .context = core->context}};
    size_t local = 0, distant = 0;

    s.has_remotes = prov__remotes_exist(workflow->store) > 0;
    for (size_t i = 0; i < m->pipeline->steps.count; i++) {
        const prov__ids *before = &m->pipeline->steps.items[i].before;

        if (!m->progress[i].wanted || m->progress[i].state)
            continue;
        ++*(prov__step_computer(m, i) ? &distant : &local);
        for (size_t k = 0; k < before->count; k++)
            m->progress[i].unmet += !m->progress[before->items[k]].state;
        if (m->progress[i].unmet == 0)
            enqueue(&s, i);
    }
    core->notice = pass_notice, core->progress = pass_progress, core->context = &s;
    workflow->store->session->memo = &m->memo;
    run_threads(&s, local, distant);
    workflow->store->session->memo = outer;
    core->notice = s.voice.notice, core->progress = s.voice.progress,
    core->context = s.voice.context;
    prov__ids_clear(&s.here.steps);
    prov__ids_clear(&s.there.steps);
    return sum_up(&s);
}
