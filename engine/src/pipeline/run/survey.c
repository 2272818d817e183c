/* Several threads take the steps in their order, each with a store handle of its own. A thread
 * waits for the verdicts on the steps that its own step needs, so the result is that of one thread.
 *
 * Until a step is `surveyed`, the rest of its progress belongs to the thread that took it. After
 * that it is only read. No thread holds both of the locks below. */
#include "pipeline/run/survey.h"

#include <pthread.h>

#include "base/error.h"
#include "base/host_state.h"
#include "node/handle.h"
#include "node/transaction.h"
#include "pipeline/run/leftovers.h"
#include "pipeline/step_command.h"
#include "process/session.h"
#include "store/lock.h"

#define STEPS_PER_SNAPSHOT 512
#define STEPS_PER_THREAD   100 /* fewer would not repay opening the store */
#define THREADS_MAX        16

typedef struct shared_survey {
    prov__make *make;
    const prov_store *first_store; /* the caller's */

    /* Held while large files are read, so that one which many steps take is read once. */
    pthread_mutex_t large_files_lock;

    /* Guards the fields below, and each step's `surveyed` and `state`. */
    pthread_mutex_t state_lock;
    pthread_cond_t step_surveyed;
    size_t next; /* the first place in the pipeline's order that no thread has taken */
    prov__failure error;
} shared_survey;

/* What one thread has to itself. */
typedef struct surveyor {
    shared_survey *survey;
    prov_store *store;
    size_t snapshot_uses; /* how many steps its open snapshot has served; 0 if none is open */
} surveyor;

/* ---- Handing out the steps ---- */

/* The caller holds state_lock, which is released while this waits. */
static bool needs_are_up_to_date(shared_survey *survey, size_t index)
{
    const prov__ids *before = &survey->make->pipeline->steps.items[index].before;

    for (size_t i = 0; i < before->count; i++) {
        const prov__progress *needed = &survey->make->progress[before->items[i]];

        while (!needed->surveyed)
            pthread_cond_wait(&survey->step_surveyed, &survey->state_lock);
        if (needed->state != PROV_STEP_UP_TO_DATE)
            return false;
    }
    return true;
}

/* Takes the next step that is wanted and may be up to date. False if there is none. */
static bool take_step(size_t *index, shared_survey *survey)
{
    const prov__ids *order = &survey->make->pipeline->order;
    bool found = false;

    pthread_mutex_lock(&survey->state_lock);
    while (!found && survey->error.code == PROV_OK && survey->next < order->count) {
        *index = (size_t)order->items[survey->next++];

        prov__progress *progress = &survey->make->progress[*index];
        if (!progress->wanted || progress->surveyed)
            continue;

        progress->known_needs = survey->make->pipeline->steps.items[*index].before.count;
        found = needs_are_up_to_date(survey, *index);
        if (!found) {
            progress->surveyed = true;
            pthread_cond_broadcast(&survey->step_surveyed);
        }
    }
    pthread_mutex_unlock(&survey->state_lock);
    return found;
}

static void give_verdict(shared_survey *survey, size_t index, bool current, int rc)
{
    prov__progress *progress = &survey->make->progress[index];

    pthread_mutex_lock(&survey->state_lock);
    prov__failure_keep(&survey->error, rc);
    if (rc == PROV_OK && current)
        progress->state = PROV_STEP_UP_TO_DATE;
    progress->surveyed = true;
    pthread_cond_broadcast(&survey->step_surveyed);
    pthread_mutex_unlock(&survey->state_lock);
}

/* ---- Examining one step ---- */

/* With `check_only`, it fails with PROV_EBUSY rather than read a large file. */
static int examine(bool *current, const surveyor *self, size_t index, bool check_only)
{
    prov__make *make = self->survey->make;
    const prov__step *step = &make->pipeline->steps.items[index];
    prov_process *process;
    bool has_leftovers;
    int rc;

    *current = false;
    if ((rc = prov__leftovers_exist(&has_leftovers, make->pipeline, step, self->store)) < 0)
        return rc;
    if (has_leftovers)
        return PROV_OK;

    rc = prov__step_command(&process, make, index, self->store);
    if (rc == PROV_OK) {
        prov__step_assume_side_files(process);
        if (check_only)
            prov__step_set_check_only(process);
        else if (make->options.flags & PROV_MAKE_DRY_RUN)
            prov__step_set_dry_run(process);
        rc = prov__step_is_current(current, make, index, process);
    }
    prov_process_free(process);

    /* Nothing is stored here. The step is taken up again by the make's workflow. */
    if (make->progress[index].lacks_name)
        *current = false;

    if (rc == PROV_ENOMEM || (check_only && rc == PROV_EBUSY))
        return rc;

    /* A step that cannot even be prepared is not current, and will say why when it is run. */
    return PROV_OK;
}

/* Many steps share one snapshot of the store. None is open after a failure. */
static int examine_in_snapshot(bool *current, surveyor *self, size_t index)
{
    int rc;

    if (self->snapshot_uses == 0 && (rc = prov__txn_begin(self->store, PROV__READ)) < 0)
        return rc;

    rc = examine(current, self, index, true);
    self->snapshot_uses++;
    if (rc == PROV_OK && self->snapshot_uses < STEPS_PER_SNAPSHOT)
        return PROV_OK;

    self->snapshot_uses = 0;
    return prov__txn_end(self->store, rc);
}

static void survey_step(surveyor *self, size_t index)
{
    shared_survey *survey = self->survey;
    bool current = false;
    int rc = examine_in_snapshot(&current, self, index);

    /* It has a large file. Outside a snapshot, that can be stored in the pass that reads it. */
    if (rc == PROV_EBUSY) {
        pthread_mutex_lock(&survey->large_files_lock);
        rc = examine(&current, self, index, false);
        pthread_mutex_unlock(&survey->large_files_lock);
    }
    give_verdict(survey, index, current, rc);
}

/* ---- The threads ---- */

static void survey_steps(shared_survey *survey, prov_store *store)
{
    surveyor self = {.survey = survey, .store = store};
    size_t index;

    prov__make_keep_findings(store);
    while (take_step(&index, survey))
        survey_step(&self, index);
    if (self.snapshot_uses > 0)
        (void)prov__txn_end(store, PROV_OK);
    prov__make_drop_findings(store);
}

/* If it cannot open the store, it leaves the steps to the other threads. */
static void *run_extra_thread(void *context)
{
    PROV__SET_HOST_ASIDE(host);
    shared_survey *survey = context;
    const prov_store *first = survey->first_store;
    prov_store_options options = {
        .size = sizeof options,
        .progress = first->core.progress,
        .context = first->core.context,
    };
    prov_store *store = NULL;

    if (prov__make_open_store(&store, survey->make, first, options) == PROV_OK &&
        prov__contents_hold(&store->core) == PROV_OK) {
        survey_steps(survey, store);
        prov__contents_release(&store->core);
    }
    prov_store_close(store);
    return NULL;
}

static bool has_step_on_computer(const prov__make *make)
{
    for (size_t i = 0; i < make->pipeline->steps.count; i++)
        if (prov__step_computer(make, i))
            return true;
    return false;
}

/* How many threads are worth starting beside the caller's. */
static size_t count_extra_threads(const prov__make *make, const prov_store *store)
{
    int64_t threads = make->total / STEPS_PER_THREAD;

    if (threads > make->options.parallel)
        threads = make->options.parallel;
    if (threads > THREADS_MAX)
        threads = THREADS_MAX;
    if (threads < 2 || has_step_on_computer(make))
        return 0;

    /* Only with a write-ahead log can one handle write while others read. */
    if (store->core.network || store->core.db.read_only || store->batches > 0)
        return 0;
    return (size_t)threads - 1;
}

int prov__survey(prov__make *make, prov_store *store)
{
    shared_survey survey = {
        .make = make,
        .first_store = store,
        .large_files_lock = PTHREAD_MUTEX_INITIALIZER,
        .state_lock = PTHREAD_MUTEX_INITIALIZER,
        .step_surveyed = PTHREAD_COND_INITIALIZER,
    };
    pthread_t threads[THREADS_MAX];
    size_t wanted = count_extra_threads(make, store);
    size_t started = 0;
    int rc;

    if ((rc = prov__contents_hold(&store->core)) < 0)
        return rc;
    prov__memo *outer_memo = prov__make_swap_memo(store, &make->memo);

    while (started < wanted &&
           pthread_create(&threads[started], NULL, run_extra_thread, &survey) == 0)
        started++;
    survey_steps(&survey, store);
    for (size_t i = 0; i < started; i++)
        pthread_join(threads[i], NULL);

    prov__make_swap_memo(store, outer_memo);
    prov__contents_release(&store->core);
    return prov__failure_raise(&survey.error);
}
