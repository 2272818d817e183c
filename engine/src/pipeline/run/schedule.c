#include "pipeline/run/schedule.h"

#include <stdlib.h>
#include <time.h>

#include "base/clock.h"
#include "base/host_state.h"
#include "node/handle.h"
#include "pipeline/run/prefetch.h"
#include "pipeline/run/queue.h"
#include "pipeline/run/run_step.h"
#include "pipeline/run/scheduler.h"
#include "pipeline/step_command.h"
#include "share/remote_table.h"
#include "store/interruption.h"

#define WORKERS_MAX 1024

/* How long the calling thread waits for a step to end before it looks at its jobs. */
#define POLL_PAUSE         (PROV__SECOND / 10)
#define POLL_PAUSE_PER_JOB (PROV__SECOND / 1000)
#define IDLE_PAUSE         (60 * PROV__SECOND)

#define NANOSECONDS_PER_MICROSECOND 1000

static void note_end(prov__scheduler *scheduler, size_t index, prov_step_state state)
{
    pthread_mutex_lock(&scheduler->state_lock);
    prov__queues_note_end(scheduler, index, state);
    pthread_mutex_unlock(&scheduler->state_lock);
}

/* ---- The workers, which run the steps on this machine ---- */

typedef struct worker {
    prov__scheduler *scheduler;
    prov_store *store;
    pthread_t thread;
} worker;

/* Waits until it can take a step. False when the make is over. */
static bool wait_for_local_step(size_t *index, const worker *self)
{
    prov__scheduler *scheduler = self->scheduler;
    bool taken = false;

    pthread_mutex_lock(&scheduler->state_lock);
    while (!taken && !prov__queues_are_finished(scheduler)) {
        prov__queue_prefetch(scheduler, &scheduler->local, self->store);
        taken = prov__queue_take(index, scheduler, &scheduler->local);

        /* The last step may have ended during the prefetch, and then no signal will come. */
        if (!taken && !prov__queues_are_finished(scheduler))
            pthread_cond_wait(&scheduler->step_ended, &scheduler->state_lock);
    }
    pthread_mutex_unlock(&scheduler->state_lock);
    return taken;
}

static void *run_worker(void *context)
{
    PROV__SET_HOST_ASIDE(host);
    worker *self = context;
    prov__scheduler *scheduler = self->scheduler;
    bool defers_signals = prov__make_process_defers_signals(scheduler->workflow);
    size_t index;

    if (defers_signals)
        prov__interruption_begin(&self->store->core);

    while (wait_for_local_step(&index, self)) {
        prov__step_run run = {.scheduler = scheduler, .index = index, .store = self->store};
        prov_step_state state = prov__step_run_begin(&run);

        note_end(scheduler, index, state);
    }

    if (defers_signals)
        prov__interruption_end(&self->store->core);
    return NULL;
}

static int start_worker(worker *out, prov__scheduler *scheduler)
{
    prov_store_options options = prov__callbacks_store_options(&scheduler->callbacks);
    int rc = prov__make_open_store(&out->store, scheduler->make, scheduler->store, options);

    out->scheduler = scheduler;
    if (rc == PROV_OK) {
        int error = pthread_create(&out->thread, NULL, run_worker, out);

        if (error != 0)
            rc = prov_error_from_errno(error, "cannot start a thread");
    }
    if (rc < 0)
        prov_store_close(out->store);
    return rc;
}

/* Returns how many were started. The lock keeps them all from taking a step if one cannot start. */
static size_t start_workers(worker *workers, size_t wanted, prov__scheduler *scheduler)
{
    size_t started = 0;

    pthread_mutex_lock(&scheduler->state_lock);
    while (started < wanted && !scheduler->stopping) {
        int rc = start_worker(&workers[started], scheduler);

        if (rc == PROV_OK) {
            started++;
        } else {
            prov__failure_keep(&scheduler->error, rc);
            scheduler->stopping = true;
        }
    }
    pthread_mutex_unlock(&scheduler->state_lock);
    return started;
}

/* ---- The calling thread, which starts and polls the jobs on computers ---- */

typedef struct open_jobs {
    prov__step_run *items; /* with room for every step on a computer */
    size_t count;
} open_jobs;

static void begin_job(open_jobs *jobs, prov__scheduler *scheduler, size_t index)
{
    prov__step_run run = {.scheduler = scheduler, .index = index, .store = scheduler->store};
    prov_step_state state = prov__step_run_begin(&run);

    if (state == PROV_STEP_RUNNING)
        jobs->items[jobs->count++] = run;
    else
        note_end(scheduler, index, state);
}

/* It goes backwards, so that the last job can fill the place of one that has ended. */
static void poll_jobs(open_jobs *jobs, prov__scheduler *scheduler, bool detach)
{
    for (size_t i = jobs->count; i > 0; i--) {
        prov__step_run *job = &jobs->items[i - 1];
        prov_step_state state = prov__step_run_poll(job, detach);

        if (state == PROV_STEP_RUNNING)
            continue;
        note_end(scheduler, job->index, state);
        jobs->count--;
        *job = jobs->items[jobs->count];
    }
}

/* Waits until a step ends, or it is time to poll. The caller holds state_lock, which is released
 * meanwhile. */
static void pause_before_polling(prov__scheduler *scheduler, size_t job_count)
{
    int64_t pause = IDLE_PAUSE;

    if (job_count > 0)
        pause = POLL_PAUSE + (int64_t)job_count * POLL_PAUSE_PER_JOB;

    int64_t until = prov__now() + pause;
    struct timespec deadline = {
        .tv_sec = until / PROV__SECOND,
        .tv_nsec = until % PROV__SECOND * NANOSECONDS_PER_MICROSECOND,
    };
    pthread_cond_timedwait(&scheduler->step_ended, &scheduler->state_lock, &deadline);
}

/* Returns when the make is over. */
static void run_jobs(open_jobs *jobs, prov__scheduler *scheduler)
{
    size_t count_before = 0; /* of the jobs, before the latest turn */

    pthread_mutex_lock(&scheduler->state_lock);
    while (!prov__queues_are_finished(scheduler)) {
        size_t index;

        prov__queue_prefetch(scheduler, &scheduler->on_computer, scheduler->store);
        bool taken = prov__queue_take(&index, scheduler, &scheduler->on_computer);
        bool interrupted = scheduler->interrupted;

        /* Once jobs have begun or ended, others are likely to be due. But a step that runs here may
         * soon add to their array. */
        bool is_due = jobs->count != count_before && jobs->count == scheduler->running;
        if (!taken && !is_due && !prov__queues_are_finished(scheduler))
            pause_before_polling(scheduler, jobs->count);
        count_before = jobs->count;

        pthread_mutex_unlock(&scheduler->state_lock);
        if (taken)
            begin_job(jobs, scheduler, index);
        else
            poll_jobs(jobs, scheduler, interrupted);
        pthread_mutex_lock(&scheduler->state_lock);
    }
    pthread_mutex_unlock(&scheduler->state_lock);
}

/* ---- The whole ---- */

static void count_pending(size_t *local, size_t *on_computer, const prov__make *make)
{
    *local = 0;
    *on_computer = 0;
    for (size_t i = 0; i < make->pipeline->steps.count; i++) {
        if (!prov__make_is_pending(make, i))
            continue;
        if (prov__step_computer(make, i))
            (*on_computer)++;
        else
            (*local)++;
    }
}

static size_t worker_limit(const prov_make_options *options)
{
    if (options->parallel < 1)
        return 1;
    return options->parallel < WORKERS_MAX ? (size_t)options->parallel : WORKERS_MAX;
}

static void run_threads(prov__scheduler *scheduler)
{
    size_t limit = worker_limit(&scheduler->make->options);
    size_t local_count;
    size_t job_count;

    count_pending(&local_count, &job_count, scheduler->make);
    scheduler->live_output = limit == 1 && job_count == 0;

    worker *workers = calloc(limit, sizeof *workers);
    open_jobs jobs = {.items = calloc(job_count + 1, sizeof(prov__step_run))};

    if (workers && jobs.items) {
        size_t wanted = local_count < limit ? local_count : limit;
        size_t started = start_workers(workers, wanted, scheduler);

        run_jobs(&jobs, scheduler);
        for (size_t i = started; i > 0; i--) {
            pthread_join(workers[i - 1].thread, NULL);
            prov_store_close(workers[i - 1].store);
        }
    } else {
        prov__failure_keep(&scheduler->error, prov__fail_memory());
    }
    free(workers);
    free(jobs.items);
}

static int overall_result(const prov__scheduler *scheduler)
{
    if (scheduler->error.code < 0)
        return prov__failure_raise(&scheduler->error);
    if (scheduler->interrupted)
        return prov__fail(PROV_ECANCELLED, "the pipeline was interrupted");
    if (scheduler->failed > 0)
        return prov__fail(PROV_EFAILED, "a step failed");
    if (scheduler->irreproducible)
        return prov__fail(PROV_ESTATE,
                          "'%s' made its temporary files again with other bytes, so steps that "
                          "took the old ones are out of date; make again",
                          scheduler->irreproducible);
    return PROV_OK;
}

int prov__schedule(prov__make *make, prov_process *workflow, prov_store *store)
{
    prov__scheduler scheduler = {
        .make = make,
        .workflow = workflow,
        .store = store,
        .remake_lock = PTHREAD_MUTEX_INITIALIZER,
        .prepare_lock = PTHREAD_MUTEX_INITIALIZER,
        .state_lock = PTHREAD_MUTEX_INITIALIZER,
        .step_ended = PTHREAD_COND_INITIALIZER,
        .callbacks = {.lock = PTHREAD_MUTEX_INITIALIZER, .make = make},
    };

    /* This only decides whether to prefetch. If it fails, each step still asks the remotes. */
    (void)prov__remotes_exist(&scheduler.has_remotes, store);

    prov__queues_fill(&scheduler);
    prov__callbacks_redirect(&scheduler.callbacks, store);
    prov__memo *outer_memo = prov__make_swap_memo(store, &make->memo);

    run_threads(&scheduler);

    /* Only this thread is left, so no lock is needed from here on. */
    prov__make_swap_memo(store, outer_memo);
    prov__callbacks_restore(&scheduler.callbacks, store);
    prov__ids_clear(&scheduler.local.steps);
    prov__ids_clear(&scheduler.on_computer.steps);

    return overall_result(&scheduler);
}
