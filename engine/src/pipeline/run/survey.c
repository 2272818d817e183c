/* Finding the steps that are up to date. Several threads take the steps in their order, and each
 * waits for the verdicts on those that its step needs, so the result is that of one thread. */
#include <stdlib.h>

#include "pipeline/pipeline.h"
#include "store/lock.h"

#define STEPS_PER_SNAPSHOT 512
#define STEPS_PER_THREAD   100 /* fewer would not repay opening the store */
#define THREADS_MAX        16

typedef struct survey {
    prov__make *make;
    pthread_mutex_t reading; /* of large files, so that a shared one is read once */
    pthread_mutex_t guard;   /* of the fields below */
    pthread_cond_t changed;
    size_t next;
    prov__failure error;
} survey;

typedef struct surveyor {
    survey *survey;
    prov_store *store;
    pthread_t thread;
} surveyor;

/* A step that cannot even be prepared is not current, and will say why when it is run. */
static int examine(const surveyor *self, size_t index, bool glancing)
{
    prov__make *m = self->survey->make;
    prov_process *process = NULL;
    int rc = prov__leftovers(m->pipeline, &m->pipeline->steps.items[index], self->store, false);

    if (rc != 0)
        return rc < 0 ? rc : 0;
    if ((rc = prov__step_command(&process, m, index, self->store)) == PROV_OK) {
        prov__command_of(process)->glancing = glancing;
        process->dry_run = glancing || m->options.flags & PROV_MAKE_DRY_RUN;
        rc = prov__step_is_current(m, index, process);
    }
    prov_process_free(process);
    return rc >= 0 || rc == PROV_ENOMEM || (glancing && rc == PROV_EBUSY) ? rc : 0;
}

/* The next step that is wanted, and whose needs are all up to date. */
static bool take(size_t *index, survey *s)
{
    const prov_pipeline *p = s->make->pipeline;
    prov__progress *progress = s->make->progress;
    bool found = false;

    pthread_mutex_lock(&s->guard);
    while (!found && !s->error.code && s->next < p->order.count) {
        const prov__ids *before =
            &p->steps.items[ *index = (size_t)p->order.items[s->next++]].before;

        found = progress[*index].wanted;
        for (size_t i = 0; i < before->count && found; i++) {
            while (!progress[before->items[i]].surveyed)
                pthread_cond_wait(&s->changed, &s->guard);
            found = progress[before->items[i]].state == PROV_STEP_UP_TO_DATE;
        }
        if ((progress[*index].surveyed = !found))
            pthread_cond_broadcast(&s->changed);
    }
    pthread_mutex_unlock(&s->guard);
    return found;
}

static void give_verdict(survey *s, size_t index, int rc)
{
    pthread_mutex_lock(&s->guard);
    s->make->progress[index].surveyed = true;
    if (prov__failure_keep(&s->error, rc) > 0)
        s->make->progress[index].state = PROV_STEP_UP_TO_DATE;
    pthread_cond_broadcast(&s->changed);
    pthread_mutex_unlock(&s->guard);
}

/* Many steps share one snapshot. One that has a large file to read is looked at again outside it,
 * where the file can be stored in the same pass. */
static void *work(void *context)
{
    surveyor *self = context;
    survey *s = self->survey;
    size_t index, glances = 0;

    self->store->session->findings = json_object();
    while (take(&index, s)) {
        int rc = glances > 0 ? PROV_OK : prov__txn_begin(self->store, PROV__READ);

        if (rc == PROV_OK) {
            rc = examine(self, index, true);
            if (++glances == STEPS_PER_SNAPSHOT || rc < 0) {
                glances = 0;
                rc = prov__txn_end(self->store, rc);
            }
        }
        if (rc == PROV_EBUSY) {
            pthread_mutex_lock(&s->reading);
            rc = examine(self, index, false);
            pthread_mutex_unlock(&s->reading);
        }
        give_verdict(s, index, rc);
    }
    if (glances > 0)
        (void)prov__txn_end(self->store, PROV_OK);
    json_decref(self->store->session->findings);
    self->store->session->findings = NULL;
    return NULL;
}

/* Only with a write-ahead log can one handle write while others read. */
static size_t count_helpers(const prov__make *m, const prov_store *store)
{
    int64_t threads = m->total / STEPS_PER_THREAD < m->options.parallel
                          ? m->total / STEPS_PER_THREAD
                          : m->options.parallel;

    for (size_t i = 0; i < m->pipeline->steps.count && threads > 1; i++)
        if (prov__step_computer(m, i))
            return 0;
    if (threads < 2 || store->core.network || store->core.db.read_only || store->batches > 0)
        return 0;
    return (size_t)(threads < THREADS_MAX ? threads : THREADS_MAX) - 1;
}

static void *help(void *context)
{
    surveyor *self = context;
    const prov_store *first = self->store;
    prov_store_options options = {sizeof options, .progress = first->core.progress,
                                  .context = first->core.context};

    if (prov__make_open_store(&self->store, self->survey->make, first, options) == PROV_OK &&
        prov__contents_hold(&self->store->core) == PROV_OK) {
        work(self);
        prov__contents_release(&self->store->core);
    }
    prov_store_close(self->store);
    return NULL;
}

int prov__survey(prov__make *m, prov_store *store)
{
    survey s = {m, PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER,
                .next = 0};
    prov__memo *outer = store->session->memo;
    surveyor helpers[THREADS_MAX];
    size_t wanted = count_helpers(m, store), count = 0;
    int rc = prov__contents_hold(&store->core);

    if (rc < 0)
        return rc;
    store->session->memo = &m->memo;
    for (; count < wanted; count++) {
        helpers[count] = (surveyor){.survey = &s, .store = store};
        if (pthread_create(&helpers[count].thread, NULL, help, &helpers[count]) != 0)
            break;
    }
    work(&(surveyor){.survey = &s, .store = store});
    while (count > 0)
        pthread_join(helpers[--count].thread, NULL);
    store->session->memo = outer;
    prov__contents_release(&store->core);
    return prov__failure_raise(&s.error);
}
