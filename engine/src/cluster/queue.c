#include "cluster/queue.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/error.h"
#include "cluster/dispatch_table.h"
#include "cluster/submission_table.h"
#include "node/node.h"
#include "node/transaction.h"

/* Unless the computer has a `max_jobs`. A whole array then counts as one. */
#define DEFAULT_BUNDLES_MAX 100

/* The default seconds between polls, by what a poll costs. */
#define QUEUE_POLL_INTERVAL  10.0
#define REMOTE_POLL_INTERVAL 1.0
#define LOCAL_POLL_INTERVAL  0.005

/* ---- Polling ---- */

static double default_poll_interval(const prov_site *site)
{
    if (prov__site_has_queue(site))
        return QUEUE_POLL_INTERVAL;
    return prov__site_is_local(site) ? LOCAL_POLL_INTERVAL : REMOTE_POLL_INTERVAL;
}

int64_t prov__queue_interval(const prov_site *site)
{
    double seconds = prov__site_number(site, "poll_interval", default_poll_interval(site));

    return (int64_t)(seconds * PROV__SECOND);
}

/* Of the runners that find a poll due, one wins the right to make it. The time since the last is
 * taken without its sign, as that one may come from a clock that runs ahead. */
static int claim_poll(bool *won, prov_site *site)
{
    const prov__arg *args =
        PROV__ARGS(arg_int(site->id), arg_int(prov__now()), arg_int(prov__queue_interval(site)),
                   arg_int(prov__dispatch_user()));
    prov__db *db = PROV__DB(site->store);
    bool polled_lately;
    int rc;

    *won = false;

    /* Most calls end after this look, without taking the write lock. */
    rc = prov__query_exists(&polled_lately, db,
                            "SELECT 1 FROM user_poll "
                            "WHERE computer = ?1 AND user = ?4 AND abs(?2 - time) < ?3",
                            args);
    if (rc < 0 || polled_lately || db->read_only)
        return rc;

    if ((rc = prov__txn_begin(site->store, PROV__WRITE)) < 0)
        return rc;
    rc = prov__execute(db,
                       "INSERT INTO user_poll VALUES (?1, ?4, ?2) "
                       "ON CONFLICT DO UPDATE SET time = ?2 "
                       "WHERE abs(?2 - time) >= ?3",
                       args);
    *won = rc == PROV_OK && sqlite3_changes(db->handle) > 0;
    return prov__txn_end(site->store, rc);
}

/* The interval starts again, or else a slow scheduler would be asked without a pause. */
static int note_end_of_poll(const prov_site *site)
{
    return prov__execute(
        PROV__DB(site->store), "UPDATE user_poll SET time = ?3 WHERE computer = ?1 AND user = ?2",
        PROV__ARGS(arg_int(site->id), arg_int(prov__dispatch_user()), arg_int(prov__now())));
}

static int save_reports(const prov_site *site, const prov__strings *bundles,
                        const prov__strings *ids, prov_job_report *reports)
{
    prov_store *store = site->store;
    int rc;

    if ((rc = prov__txn_begin(store, PROV__WRITE)) < 0)
        return rc;
    for (size_t i = 0; i < ids->count && rc == PROV_OK; i++) {
        reports[i].reason[PROV_JOB_REASON_SIZE - 1] = '\0';
        rc = prov__submissions_set_report(store, bundles->items[i], ids->items[i], &reports[i]);
    }
    if (rc == PROV_OK)
        rc = note_end_of_poll(site);
    return prov__txn_end(store, rc);
}

/* Stands in for the `report` of a scheduler that has none. */
static int report_by_poll(prov_job_report *reports, prov_site *site, const char *const *folders,
                          const char *const *ids, size_t count)
{
    prov_job_state *states = calloc(count, sizeof *states);

    if (!states)
        return prov__fail_memory();

    int rc = site->scheduler->poll(states, site, folders, ids, count);
    for (size_t i = 0; i < count; i++)
        reports[i].state = states[i];
    free(states);
    return rc;
}

static int ask_scheduler(prov_site *site, const prov__strings *bundles, const prov__strings *ids)
{
    const char *const *folders = (const char *const *)bundles->items;
    const char *const *job_ids = (const char *const *)ids->items;
    prov_job_report *reports = calloc(ids->count, sizeof *reports);
    int rc;

    if (!reports)
        return prov__fail_memory();

    if (site->scheduler->report)
        rc = site->scheduler->report(reports, site, folders, job_ids, ids->count);
    else
        rc = report_by_poll(reports, site, folders, job_ids, ids->count);
    if (rc == PROV_OK)
        rc = save_reports(site, bundles, ids, reports);
    free(reports);
    return rc;
}

int prov__queue_poll(prov_site *site)
{
    prov__strings folders = {0};
    prov__strings job_ids = {0};
    bool won;
    int rc;

    if ((rc = claim_poll(&won, site)) < 0)
        return rc;
    if (!won)
        return PROV_OK;

    rc = prov__submissions_to_poll(&folders, &job_ids, site);
    if (rc == PROV_OK && job_ids.count > 0)
        rc = ask_scheduler(site, &folders, &job_ids);

    prov__strings_clear(&folders);
    prov__strings_clear(&job_ids);
    return rc;
}

/* ---- Room ---- */

int prov__queue_room(size_t *out, const prov_site *site)
{
    double max_jobs = prov__site_number(site, "max_jobs", 0);
    bool has_max = max_jobs > 0;
    int64_t active;
    int rc;

    *out = SIZE_MAX;
    if (!has_max && !prov__site_has_queue(site))
        return PROV_OK;
    if ((rc = prov__submissions_count_active(&active, site, has_max)) < 0)
        return rc;

    double left = (has_max ? max_jobs : DEFAULT_BUNDLES_MAX) - (double)active;
    if (left < 1)
        *out = 0;
    else if (has_max && left < INT32_MAX)
        *out = (size_t)left;
    return PROV_OK;
}
