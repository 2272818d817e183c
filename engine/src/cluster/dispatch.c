#include "cluster/dispatch.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/uuid.h"
#include "cluster/bundle.h"
#include "cluster/dispatch_table.h"
#include "cluster/queue.h"
#include "cluster/script.h"
#include "cluster/submission_table.h"
#include "cluster/upload.h"
#include "node/state.h"
#include "node/transaction.h"
#include "node/write.h"

/* How long jobs rest before they look again for room under `max_jobs`, and the least time between
 * two attempts on a scheduler that has none. */
#define ROOM_PAUSE        (PROV__SECOND / 20)
#define REFUSAL_PAUSE_MIN (PROV__SECOND / 2)

#define NO_ROOM_REASON "at the scheduler's limit on submitted jobs"

/* ---- Which jobs go together ---- */

static bool is_alike(const prov__submission *other, const prov__submission *model)
{
    return !other->job_id && other->pace.next_attempt <= prov__elapsed() &&
           json_equal(other->options, model->options);
}

static void set_pace(const prov__submissions *jobs, prov__pace pace)
{
    for (size_t i = 0; i < jobs->count; i++)
        jobs->items[i]->pace = pace;
}

/* Writes the step to the node. One that was killed meanwhile finds that out at its next poll. */
static int record_step(bool *is_alive, prov__submission *job, const char *step)
{
    prov_node *node = job->process->node;
    int rc;

    *is_alive = false;
    if ((rc = prov__submission_note_step(job, step)) < 0)
        return rc;
    if ((rc = prov__node_set_state(node, job->job_id ? PROV_STATE_WAITING : PROV_STATE_RUNNING)) <
        0)
        return rc;

    rc = prov__node_update(node);
    *is_alive = rc == PROV_OK;
    return rc == PROV_EIMMUTABLE ? PROV_OK : rc;
}

/* ---- Uploading ---- */

static int record_upload(prov__submission *job)
{
    char *request;
    bool is_alive;
    int rc;

    if ((rc = record_step(&is_alive, job, "submitting")) < 0 || !is_alive)
        return rc;
    if ((rc = prov_json_format(&request, job->request, 0)) < 0)
        return rc;
    rc = prov__submission_insert(&job->site, job->process->node, job->folder, request);
    free(request);
    return rc;
}

static int record_uploads(const prov__submissions *jobs, prov_store *store)
{
    int rc;

    if ((rc = prov__txn_begin(store, PROV__WRITE)) < 0)
        return rc;
    for (size_t i = 0; i < jobs->count && rc == PROV_OK; i++)
        rc = record_upload(jobs->items[i]);
    if ((rc = prov__txn_end(store, rc)) < 0)
        return rc;

    for (size_t i = 0; i < jobs->count; i++)
        jobs->items[i]->process->recoverable = true;
    return PROV_OK;
}

static int upload_and_record(prov__submissions *jobs, prov_site *site)
{
    int rc;

    for (size_t i = 0; i < jobs->count; i++) {
        prov__submission *job = jobs->items[i];

        if ((rc = prov__site_folder(&job->folder, site, job->process->node->uuid_text)) < 0)
            return rc;
    }
    if ((rc = prov__upload_jobs(jobs)) < 0)
        return rc;

    prov__submissions_drop_failed(jobs);
    return record_uploads(jobs, site->store);
}

/* Those that cannot be uploaded leave the list. */
static int upload_new_jobs(prov__submissions *jobs, prov_site *site)
{
    prov__submissions new_jobs = {0};
    int rc = PROV_OK;

    for (size_t i = 0; i < jobs->count && rc == PROV_OK; i++)
        if (!jobs->items[i]->folder)
            rc = prov__submissions_add(&new_jobs, jobs->items[i]);

    if (rc == PROV_OK && new_jobs.count > 0)
        prov__submissions_fail(&new_jobs, upload_and_record(&new_jobs, site));
    prov__submissions_drop_failed(jobs);
    prov__submissions_clear(&new_jobs);
    return rc;
}

/* ---- Making a bundle ---- */

/* The most tasks that the scheduler is likely to take at once. */
static int find_tasks_max(size_t *out, const prov__submissions *jobs)
{
    prov__submission *first = jobs->items[0];
    const prov_scheduler *scheduler = first->site.scheduler;
    prov__pace pace = first->pace;
    int rc;

    *out = 1;
    if (!scheduler->array_limit || prov__bundle_plan(jobs->count, first->options, 2).tasks < 2)
        return PROV_OK;

    if (pace.array_limit == 0) {
        if ((rc = scheduler->array_limit(&pace.array_limit, &first->site)) < 0)
            return rc;
        if (pace.array_limit == 0)
            pace.array_limit = 1;
        set_pace(jobs, pace);
    }

    bool is_held_back = pace.tasks_max > 0 && pace.tasks_max < pace.array_limit;
    *out = is_held_back ? pace.tasks_max : pace.array_limit;
    return PROV_OK;
}

/* Those among the first `count` that are being killed, or have been, are made to rest. */
static int check_all_wanted(bool *out, const prov__submissions *jobs, size_t count)
{
    *out = true;
    for (size_t i = 0; i < count; i++) {
        prov__job_news news;
        int rc;

        if ((rc = prov__submission_news(&news, jobs->items[i]->process->node)) < 0)
            return rc;
        if (news.is_unwanted) {
            jobs->items[i]->pace.next_attempt = prov__elapsed() + REFUSAL_PAUSE_MIN;
            *out = false;
        }
    }
    return PROV_OK;
}

static int name_bundle(char **out, const prov__submission *first, prov__bundle_shape shape)
{
    prov__uuid uuid = prov__uuid_new();
    char text[PROV_UUID_SIZE];

    if (shape.jobs == 1)
        return prov__string_set(out, first->folder);
    return prov__site_folder(out, &first->site, prov__uuid_format(text, &uuid));
}

static int seat_jobs(const prov__submissions *jobs, prov__bundle_shape shape)
{
    prov__seat seat = {.tasks = (int64_t)shape.tasks, .lanes = (int64_t)shape.lanes};
    int rc = name_bundle(&seat.bundle, jobs->items[0], shape);

    for (size_t i = 0; i < shape.jobs && rc == PROV_OK; i++) {
        seat.task = (int64_t)(i / shape.jobs_per_task);
        seat.turn = (int64_t)(i % shape.jobs_per_task);
        rc = prov__dispatch_seat(jobs->items[i]->process->node, &seat);
    }
    free(seat.bundle);
    return rc;
}

/* Inside a write transaction, so that two runners cannot both take the last of the room. */
static int seat_as_many_as_fit(size_t *seated, const prov__submissions *jobs, size_t tasks_max)
{
    const prov__submission *first = jobs->items[0];
    size_t room;
    bool are_wanted;
    int rc;

    if ((rc = prov__queue_room(&room, &first->site)) < 0 || room == 0)
        return rc;

    prov__bundle_shape shape =
        prov__bundle_plan(jobs->count, first->options, room < tasks_max ? room : tasks_max);
    if ((rc = check_all_wanted(&are_wanted, jobs, shape.jobs)) < 0 || !are_wanted)
        return rc;

    *seated = shape.jobs;
    return seat_jobs(jobs, shape);
}

static int reload(prov__submission *job)
{
    return prov__dispatch_read(&job->seat, &job->job_id, job->process->node);
}

/* Puts the first of the jobs into a new bundle, if there is room. */
static int make_bundle(const prov__submissions *jobs)
{
    prov_site *site = &jobs->items[0]->site;
    size_t seated = 0;
    size_t tasks_max;
    size_t room;
    int rc;

    /* Jobs that wait for room come here often, so they look before they take the write lock. */
    if ((rc = prov__queue_room(&room, site)) < 0)
        return rc;
    if (room == 0) {
        prov__pace pace = jobs->items[0]->pace;

        pace.next_attempt = prov__elapsed() + ROOM_PAUSE;
        set_pace(jobs, pace);
        return PROV_OK;
    }

    if ((rc = find_tasks_max(&tasks_max, jobs)) < 0)
        return rc;
    if ((rc = prov__txn_begin(site->store, PROV__DURABLE)) < 0)
        return rc;
    rc = seat_as_many_as_fit(&seated, jobs, tasks_max);
    rc = prov__txn_end(site->store, rc);

    for (size_t i = 0; i < seated && rc == PROV_OK; i++)
        rc = reload(jobs->items[i]);
    return rc;
}

/* ---- Submitting a bundle ---- */

/* A bundle, the jobs in it that this handle runs, and the jobs like them, which include those. */
typedef struct attempt {
    prov__submission *first;
    char *bundle;
    prov__submissions members;
    const prov__submissions *alike;
} attempt;

static int call_scheduler(char **id, prov__submission *job, const char *options)
{
    const prov__seat *seat = &job->seat;
    prov_site *site = &job->site;

    if (seat->tasks == 1)
        return site->scheduler->submit(id, site, seat->bundle, PROV__JOB_SCRIPT, options);
    if (!site->scheduler->submit_array)
        return prov__fail(PROV_EUNSUPPORTED, "the scheduler of '%s' no longer has arrays",
                          site->name);
    return site->scheduler->submit_array(id, site, seat->bundle, PROV__JOB_SCRIPT, options,
                                         (size_t)seat->tasks);
}

static int submit_with_retries(char **id, prov__submission *job)
{
    char *options;
    int rc;

    if ((rc = prov__bundle_options(&options, job->options, &job->seat)) < 0)
        return rc;

    for (int number = 0;; number++) {
        rc = call_scheduler(id, job, options);
        if (rc != PROV_EBUSY || !prov__site_pause_for_retry(&job->site, number))
            break;
    }
    free(options);
    return rc;
}

static int note_submitted(const attempt *made, const char *id)
{
    prov_store *store = made->first->site.store;
    prov__pace pace = made->first->pace;
    int rc;

    /* There was room for this one, so the next may be larger. */
    if (pace.tasks_max < pace.array_limit)
        pace.tasks_max *= 2;
    set_pace(made->alike, pace);

    if ((rc = prov__txn_begin(store, PROV__WRITE)) < 0)
        return rc;
    rc = prov__submissions_set_id(store, made->bundle, id);
    for (size_t i = 0; i < made->members.count && rc == PROV_OK; i++) {
        bool unused;

        rc = reload(made->members.items[i]);
        if (rc == PROV_OK)
            rc = record_step(&unused, made->members.items[i], "waiting");
    }
    return prov__txn_end(store, rc);
}

/* After a lack of room, half as many tasks are tried. Any other refusal may be of arrays as such,
 * so one task is tried alone. */
static int split_array(const attempt *made, int refusal)
{
    prov_site *site = &made->first->site;
    prov__pace pace = made->first->pace;
    int64_t size = 0;
    int rc;

    if (refusal == PROV_ELIMIT)
        pace.tasks_max = (size_t)made->first->seat.tasks / 2;
    else
        pace.array_limit = 1;
    set_pace(made->alike, pace);

    if ((rc = prov__txn_begin(site->store, PROV__DURABLE)) < 0)
        return rc;
    rc = prov__dispatch_bundle_size(&size, site->store, made->bundle);
    if (rc == PROV_OK)
        rc = prov__dispatch_dissolve(site->store, made->bundle);
    rc = prov__txn_end(site->store, rc);

    for (size_t i = 0; i < made->members.count && rc == PROV_OK; i++)
        rc = reload(made->members.items[i]);

    /* Another runner with a job in it may be about to submit it, and must find that refusal. */
    if (rc == PROV_OK && (size_t)size == made->members.count)
        prov__bundle_remove_if_unused(site, made->bundle);
    return rc;
}

static int wait_for_room(const attempt *made)
{
    prov_site *site = &made->first->site;
    prov__pace pace = made->first->pace;
    int64_t interval = prov__queue_interval(site);
    int rc;

    if (!pace.reported_full)
        prov__notice(&site->store->core, "%s; waiting for room", prov_error_message());
    pace.reported_full = true;
    pace.tasks_max = 1;
    pace.next_attempt =
        prov__elapsed() + (interval > REFUSAL_PAUSE_MIN ? interval : REFUSAL_PAUSE_MIN);
    set_pace(made->alike, pace);

    if ((rc = prov__txn_begin(site->store, PROV__WRITE)) < 0)
        return rc;
    rc = prov__dispatch_set_reason(site->store, made->bundle, NO_ROOM_REASON);
    return prov__txn_end(site->store, rc);
}

/* Only a refusal promises that there is no job. After any other failure there may be one. */
static void fail_job(prov__submission *job, int code)
{
    prov__failure_keep(&job->failure, code);
    job->process->recoverable = code != PROV_EINVAL;
}

/* The jobs that are in no bundle yet would fail in the same way, unless this one was killed. */
static int fail_attempt(const attempt *made, int code)
{
    prov__job_news news;
    int rc;

    for (size_t i = 0; i < made->members.count; i++)
        fail_job(made->members.items[i], code);

    if ((rc = prov__submission_news(&news, made->first->process->node)) < 0 || news.is_unwanted)
        return rc;
    for (size_t i = 0; i < made->alike->count; i++)
        if (!made->alike->items[i]->seat.bundle)
            fail_job(made->alike->items[i], prov__failure_raise(&made->first->failure));
    return PROV_OK;
}

static int make_attempt(const attempt *made)
{
    prov__submission *first = made->first;
    char *id = NULL;
    int rc;

    if (prov__submission_shares_bundle(first) &&
        (rc = prov__bundle_upload(&first->site, &first->seat)) < 0)
        return fail_attempt(made, rc);

    rc = submit_with_retries(&id, first);
    if (rc == PROV_OK)
        rc = note_submitted(made, id);
    else if (first->seat.tasks > 1 && (rc == PROV_ELIMIT || rc == PROV_EINVAL))
        rc = split_array(made, rc);
    else if (rc == PROV_ELIMIT)
        rc = wait_for_room(made);
    else
        rc = fail_attempt(made, rc);
    free(id);
    return rc;
}

static int submit_bundle_of(prov__submission *first, const prov__submissions *alike)
{
    attempt made = {.first = first, .alike = alike};
    int rc;

    /* Another runner with a job in the bundle may have submitted or dissolved it. */
    if ((rc = reload(first)) < 0 || first->job_id || !first->seat.bundle)
        return rc;

    if ((rc = prov__string_set(&made.bundle, first->seat.bundle)) < 0)
        goto done;
    if ((rc = prov__submissions_gather(&made.members, first, prov__submission_is_in_bundle_of)) < 0)
        goto done;
    rc = make_attempt(&made);

done:
    prov__submissions_clear(&made.members);
    free(made.bundle);
    return rc;
}

/* ---- The steps in order ---- */

static prov__submission *find_seated(const prov__submissions *jobs)
{
    for (size_t i = 0; i < jobs->count; i++)
        if (jobs->items[i]->seat.bundle)
            return jobs->items[i];
    return NULL;
}

/* A bundle that is yet to be submitted comes before any new one. */
static int submit_next_bundle(const prov__submissions *jobs)
{
    int rc;

    if (jobs->count == 0)
        return PROV_OK;
    if (!find_seated(jobs) && (rc = make_bundle(jobs)) < 0)
        return rc;

    prov__submission *seated = find_seated(jobs);
    return seated ? submit_bundle_of(seated, jobs) : PROV_OK;
}

int prov__dispatch(prov__submission *submission)
{
    prov__submissions jobs = {0};
    int rc;

    if (prov__elapsed() < submission->pace.next_attempt)
        return PROV_OK;

    if ((rc = prov__submissions_gather(&jobs, submission, is_alike)) < 0)
        goto done;
    if ((rc = upload_new_jobs(&jobs, &submission->site)) < 0)
        goto done;
    prov__submissions_fail(&jobs, submit_next_bundle(&jobs));

done:
    prov__submissions_clear(&jobs);
    return rc;
}
