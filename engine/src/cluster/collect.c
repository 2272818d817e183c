#include "cluster/collect.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/clock.h"
#include "cluster/bundle.h"
#include "cluster/fetch.h"
#include "cluster/fetch_group.h"
#include "cluster/submission_table.h"
#include "file/folders.h"
#include "node/transaction.h"

/* How many polls in a row must report a state before it is believed. After a node failure, the
 * scheduler may be about to queue the job again. */
#define POLLS_BEFORE_NODE_FAILURE 3
#define POLLS_BEFORE_LOST         6

#define FETCH_PAUSE_MAX (5 * PROV__SECOND)
#define QUIET_WAIT      (5 * PROV__SECOND) /* for late files, before the user is told */
#define JOBS_PER_FETCH  250

/* A shell gives this status, or a higher one, to a program that a signal ended. */
#define FIRST_SIGNAL_STATUS 128

/* ---- Which jobs are due ---- */

static bool has_ended(const prov__job_news *news)
{
    if (news->state == PROV_JOB_NODE_FAILURE)
        return news->polls >= POLLS_BEFORE_NODE_FAILURE;
    return news->state > PROV_JOB_RUNNING;
}

/* One that is being killed is left to its killer. */
static int check_due(bool *out, prov__submission *job)
{
    int rc = prov__submission_news(&job->news, job->process->node);

    *out = rc == PROV_OK && has_ended(&job->news) && !job->news.is_unwanted &&
           prov__elapsed() >= job->next_fetch;
    return rc;
}

static bool can_travel_with(const prov__submission *other, const prov__submission *model)
{
    return other != model && other->job_id && !other->fetched && !other->travels_alone &&
           prov__fetch_can_share(other, model);
}

/* Lists `first`, and as many of the others that are due as one transfer takes. */
static int gather_due(prov__submissions *due, prov__submission *first)
{
    prov__submissions others = {0};
    int rc = prov__submissions_add(due, first);

    if (rc == PROV_OK && !first->travels_alone)
        rc = prov__submissions_gather(&others, first, can_travel_with);

    for (size_t i = 0; i < others.count && due->count < JOBS_PER_FETCH && rc == PROV_OK; i++) {
        bool is_due;

        rc = check_due(&is_due, others.items[i]);
        if (is_due)
            rc = prov__submissions_add(due, others.items[i]);
    }
    prov__submissions_clear(&others);
    return rc;
}

/* ---- Fetching ---- */

static bool is_packed(const prov__submission *job)
{
    return job->seat.lanes > 0;
}

/* Whether the job may have reached its end, and so have results that are worth waiting for. */
static bool may_have_finished(const prov__submission *job)
{
    prov_job_state state = job->news.state;

    return is_packed(job) || state == PROV_JOB_ENDED || state == PROV_JOB_FAILED ||
           state == PROV_JOB_UNLISTED;
}

static bool has_waited_enough(const prov__submission *job)
{
    const prov__job_news *news = &job->news;

    if (news->state == PROV_JOB_UNLISTED && news->polls < POLLS_BEFORE_LOST)
        return false;

    /* Most jobs of a cancelled pack have no results to wait for, and none of them runs again. */
    return news->state == PROV_JOB_LOST || news->state == PROV_JOB_CANCELLED ||
           prov__now() - news->since >= prov__site_file_wait(&job->site);
}

/* Whether the job's pack was ended from outside while the job may have waited for its turn. The
 * first jobs of a pack had all of its time, and so each pack ends at least those. */
static bool deserves_another_pack(const prov__submission *job)
{
    prov_job_state state = job->news.state;
    bool was_cut_short = state == PROV_JOB_TIME_LIMIT || state == PROV_JOB_NODE_FAILURE ||
                         state == PROV_JOB_OUT_OF_MEMORY;

    return is_packed(job) && was_cut_short && job->seat.turn >= job->seat.lanes;
}

/* On a network file system, results may become visible only some time after their job ends. */
static int fetch_within_wait(const prov__submissions *jobs)
{
    prov__submissions overdue = {0};
    int rc;

    for (size_t i = 0; i < jobs->count; i++) {
        prov__submission *job = jobs->items[i];

        job->fetch_mode = may_have_finished(job) ? PROV__FETCH_IF_COMPLETE : PROV__FETCH_AS_IS;
        job->keeps_inputs = deserves_another_pack(job);
    }
    rc = prov__fetch_results(jobs);

    for (size_t i = 0; i < jobs->count && rc == PROV_OK; i++) {
        prov__submission *job = jobs->items[i];

        if (!job->fetched && has_waited_enough(job)) {
            job->fetch_mode = PROV__FETCH_AS_IS;
            rc = prov__submissions_add(&overdue, job);
        }
    }
    if (rc == PROV_OK)
        rc = prov__fetch_results(&overdue);

    for (size_t i = 0; i < overdue.count; i++)
        overdue.items[i]->incomplete = overdue.items[i]->fetched != NULL;
    prov__submissions_clear(&overdue);
    return rc;
}

/* ---- What was fetched ---- */

/* The user is told once for a whole bundle. */
static int report_late_files(prov__submission *job)
{
    prov__submissions members = {0};

    if (job->reported_late || prov__now() - job->news.since < QUIET_WAIT)
        return PROV_OK;

    int rc = prov__submissions_gather(&members, job, prov__submission_is_in_bundle_of);
    for (size_t i = 0; i < members.count; i++)
        members.items[i]->reported_late = true;
    prov__submissions_clear(&members);

    prov__notice(&job->site.store->core,
                 "job %s on '%s' has ended; waiting up to %" PRId64
                 " seconds (--file-wait) for files that may be late",
                 job->job_id, job->site.name, prov__site_file_wait(&job->site) / PROV__SECOND);
    return rc;
}

/* The longer the results have been missing, the less often they are looked for. */
static void look_again_later(prov__submission *job)
{
    int64_t pause = (prov__now() - job->news.since) / 4;

    job->next_fetch = prov__elapsed() + (pause < FETCH_PAUSE_MAX ? pause : FETCH_PAUSE_MAX);
}

static bool ended_by_itself(const prov__submission *job)
{
    return job->status != PROV__NO_STATUS && job->status < FIRST_SIGNAL_STATUS;
}

static bool must_run_again(const prov__submission *job)
{
    if (!deserves_another_pack(job))
        return false;

    /* There a signal most likely means that this is the job which ran out. */
    if (job->news.state == PROV_JOB_OUT_OF_MEMORY)
        return job->status == PROV__NO_STATUS;
    return !ended_by_itself(job);
}

static int leave_pack(prov__submission *job)
{
    prov_store *store = job->site.store;
    char *bundle = job->seat.bundle;
    int rc;

    prov__discard(job->fetched);
    job->fetched = NULL;
    job->incomplete = false;

    if ((rc = prov__txn_begin(store, PROV__WRITE)) < 0)
        return rc;
    if ((rc = prov__txn_end(store, prov__submission_restart(job->process->node))) < 0)
        return rc;

    job->seat = (prov__seat){0};
    prov__bundle_remove_if_unused(&job->site, bundle);
    free(bundle);
    return prov__string_set(&job->job_id, NULL);
}

/* The state of a pack is not that of the jobs which ended before it did. */
static void take_state(prov__submission *job)
{
    job->state = job->news.state;
    if (is_packed(job) && ended_by_itself(job)) {
        job->pack_lacked_memory = job->state == PROV_JOB_OUT_OF_MEMORY;
        job->state = PROV_JOB_ENDED;
    }
}

static int settle(prov__submission *job, prov__fetch_group **group)
{
    int rc;

    if (!job->fetched) {
        look_again_later(job);
        return job->failure.code < 0 ? PROV_OK : report_late_files(job);
    }
    if (must_run_again(job))
        return leave_pack(job);

    take_state(job);
    if ((rc = prov__fetch_group_join(group, job->folder, prov__submission_subfolder(job))) < 0)
        return rc;
    job->group = *group;
    return PROV_OK;
}

/* If the failure may be the fault of one job, each then goes alone. */
static void fetch_and_settle(const prov__submissions *jobs)
{
    prov__fetch_group *group = NULL;
    int rc = fetch_within_wait(jobs);

    for (size_t i = 0; i < jobs->count; i++) {
        prov__submission *job = jobs->items[i];

        if (rc < 0 && !prov__failure_is_general(rc) && jobs->count > 1)
            job->travels_alone = true;
        else if (!job->fetched)
            prov__failure_keep(&job->failure, rc);
    }
    for (size_t i = 0; i < jobs->count; i++)
        prov__failure_keep(&jobs->items[i]->failure, settle(jobs->items[i], &group));
}

/* ---- A job that will not start ---- */

/* The user is told once for a whole bundle. */
static int report_stuck(prov__submission *job)
{
    prov__submissions members = {0};
    int rc = prov__submissions_gather(&members, job, prov__submission_is_in_bundle_of);

    for (size_t i = 0; i < members.count; i++)
        members.items[i]->reported_stuck = true;
    prov__submissions_clear(&members);

    prov__notice(&job->site.store->core,
                 "job %s on '%s' cannot start as it is (%s); still waiting, unless you "
                 "'prov kill %" PRId64 "'",
                 job->job_id, job->site.name, job->news.reason, job->process->node->id);
    return rc;
}

int prov__collect(prov__submission *submission)
{
    prov__submissions due = {0};
    bool is_due;
    int rc;

    if ((rc = check_due(&is_due, submission)) < 0)
        return rc;
    if (submission->news.is_stuck && !submission->reported_stuck)
        return report_stuck(submission);
    if (!is_due)
        return PROV_OK;

    rc = gather_due(&due, submission);
    if (rc == PROV_OK)
        fetch_and_settle(&due);
    prov__submissions_clear(&due);
    return rc;
}
