/* The queues of ready steps, and the threads that take from them. */
#include <prov/explain.h>
#include <prov/files.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "base/clock.h"
#include "node/hash.h"
#include "pipeline/schedule.h"
#include "process/takeover.h"
#include "share/share.h"
#include "store/interruption.h"

#define WORKERS_MAX     1024
#define ANTICIPATED_MAX 256

/* ---- The queues, under the guard ---- */

static void enqueue(prov__scheduling *s, size_t index)
{
    prov__queue *q = prov__step_computer(s->make, index) ? &s->there : &s->here;

    s->stopping |= prov__failure_keep(&s->error, prov__ids_add(&q->steps, (int64_t)index)) < 0;
}

static bool take(size_t *index, prov__scheduling *s, prov__queue *q)
{
    if (s->stopping || q->next == q->steps.count)
        return false;
    *index = (size_t)q->steps.items[q->next++];
    s->busy++;
    return true;
}

static bool is_over(const prov__scheduling *s)
{
    return s->busy == 0 && (s->stopping || (s->here.next == s->here.steps.count &&
                                            s->there.next == s->there.steps.count));
}

static void settle(prov__scheduling *s, size_t index, prov_step_state state)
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
static prov_process *begin_step(prov__scheduling *s, size_t index, prov_store *store)
{
    prov_process *process;
    int rc = prov__turn_prepare(&process, s, index, store, true);

    prov__schedule_report(s, index, rc > 0 ? PROV_STEP_UP_TO_DATE : PROV_STEP_RUNNING, "");
    if (rc > 0) {
        prov_process_free(process);
        settle(s, index, PROV_STEP_UP_TO_DATE);
    } else if ((rc = prov__turn_start(&process, s, index, store, rc, false)) == PROV_OK &&
               process->phase != PROV__ENDED) {
        return process;
    } else {
        settle(s, index, prov__turn_conclude(s, index, process, rc));
    }
    return NULL;
}

/* Asks the remotes about many ready steps at once. Entered and left under the guard; the steps that
 * it asks about are prepared only after it. */
static void anticipate(prov__scheduling *s, prov__queue *q, prov_store *store)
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
    prov__scheduling *schedule;
    prov_store *store;
    pthread_t thread;
} worker;

static void *work(void *context)
{
    worker *w = context;
    prov__scheduling *s = w->schedule;
    bool defers_signals = s->workflow->is_deferring;
    size_t index;

    if (defers_signals)
        prov__interruption_begin(&w->store->core);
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
    if (defers_signals)
        prov__interruption_end(&w->store->core);
    return NULL;
}

typedef struct jobs {
    struct job {
        prov_process *process;
        size_t index;
    } * items;
    size_t count;
} jobs;

static void poll_jobs(prov__scheduling *s, jobs *open, bool leave)
{
    for (size_t i = open->count; i-- > 0;) {
        struct job job = open->items[i];
        int rc;

        job.process->detached |= leave;
        rc = job.process->phase == PROV__RUNNING ? prov__process_poll(job.process)
                                                 : prov__process_start(job.process, NULL);
        if (rc < 0 || job.process->phase == PROV__ENDED) {
            open->items[i] = open->items[--open->count];
            settle(s, job.index, prov__turn_conclude(s, job.index, job.process, rc));
        }
    }
}

static void attend(prov__scheduling *s, jobs *open)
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

static int hire(worker *w, prov__scheduling *s)
{
    prov_store_options options = {sizeof options, .notice = prov__schedule_notice,
                                  .progress = prov__schedule_progress, .context = s};
    int rc = prov__make_open_store(&w->store, s->make, s->workflow->store, options), error;

    w->schedule = s;
    if (rc == PROV_OK && (error = pthread_create(&w->thread, NULL, work, w)))
        rc = prov_error_from_errno(error, "cannot start a thread");
    if (rc < 0)
        prov_store_close(w->store);
    return rc;
}

static void run_threads(prov__scheduling *s, size_t local, size_t distant)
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

static int sum_up(prov__scheduling *s)
{
    for (size_t i = 0; i < s->make->pipeline->order.count; i++) {
        size_t index = (size_t)s->make->pipeline->order.items[i];

        if (s->make->progress[index].wanted && !s->make->progress[index].state)
            prov__schedule_report(s, index, PROV_STEP_WAITING, "");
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
    prov__scheduling s = {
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
    core->notice = prov__schedule_notice, core->progress = prov__schedule_progress,
    core->context = &s;
    workflow->store->session->memo = &m->memo;
    run_threads(&s, local, distant);
    workflow->store->session->memo = outer;
    core->notice = s.voice.notice, core->progress = s.voice.progress,
    core->context = s.voice.context;
    prov__ids_clear(&s.here.steps);
    prov__ids_clear(&s.there.steps);
    return sum_up(&s);
}
