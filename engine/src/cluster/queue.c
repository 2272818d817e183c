#include "cluster/queue.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/error.h"
#include "cluster/submission_table.h"
#include "node/node.h"
#include "node/transaction.h"

#define DEFAULT_MAX_JOBS 100

/* The default seconds between polls, by what a poll costs. */
#define QUEUE_POLL_INTERVAL  10.0
#define REMOTE_POLL_INTERVAL 1.0
#define LOCAL_POLL_INTERVAL  0.005

/* The scheduler "direct" starts each job at once. */
static bool has_queue(const prov_site *site)
{
    return strcmp(site->scheduler->plugin.name, "direct") != 0;
}

/* ---- Polling ---- */

static double default_poll_interval(const prov_site *site)
{
    if (has_queue(site))
        return QUEUE_POLL_INTERVAL;
    return prov__site_is_local(site) ? LOCAL_POLL_INTERVAL : REMOTE_POLL_INTERVAL;
}

/* Of the runners that find a poll due, one wins the right to make it. The time since the last is
 * taken without its sign, as that one may come from a clock that runs ahead. */
static int claim_poll(bool *won, prov_site *site)
{
    double seconds = prov__site_number(site, "poll_interval", default_poll_interval(site));
    int64_t interval = (int64_t)(seconds * PROV__SECOND);
    const prov__arg *args = PROV__ARGS(arg_int(site->id), arg_int(prov__now()), arg_int(interval));
    prov__db *db = PROV__DB(site->store);
    bool polled_lately;
    int rc;

    *won = false;

    /* Most calls end after this look, without taking the write lock. */
    rc = prov__query_exists(&polled_lately, db,
                            "SELECT 1 FROM last_poll "
                            "WHERE computer = ?1 AND abs(?2 - time) < ?3",
                            args);
    if (rc < 0 || polled_lately || db->read_only)
        return rc;

    if ((rc = prov__txn_begin(site->store, PROV__WRITE)) < 0)
        return rc;
    rc = prov__execute(db,
                       "INSERT INTO last_poll VALUES (?1, ?2) "
                       "ON CONFLICT DO UPDATE SET time = ?2 "
                       "WHERE abs(?2 - time) >= ?3",
                       args);
    *won = rc == PROV_OK && sqlite3_changes(db->handle) > 0;
    return prov__txn_end(site->store, rc);
}

static int save_states(prov_store *store, const prov__strings *folders,
                       const prov_job_state *states)
{
    int rc;

    if ((rc = prov__txn_begin(store, PROV__WRITE)) < 0)
        return rc;
    for (size_t i = 0; i < folders->count && rc == PROV_OK; i++) {
        if (states[i] != PROV_JOB_NO_NEWS)
            rc = prov__submission_set_state(store, folders->items[i], states[i]);
    }
    return prov__txn_end(store, rc);
}

static int ask_scheduler(prov_site *site, const prov__strings *folders,
                         const prov__strings *job_ids)
{
    prov_job_state *states = calloc(job_ids->count, sizeof *states);

    if (!states)
        return prov__fail_memory();

    int rc = site->scheduler->poll(states, site, (const char *const *)folders->items,
                                   (const char *const *)job_ids->items, job_ids->count);
    if (rc == PROV_OK)
        rc = save_states(site->store, folders, states);
    free(states);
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

/* ---- Admitting a job ---- */

static int check_room(bool *has_room, const prov_site *site)
{
    double default_limit = has_queue(site) ? DEFAULT_MAX_JOBS : HUGE_VAL;
    double limit = prov__site_number(site, "max_jobs", default_limit);
    int64_t active;
    int rc = prov__submissions_count_active(&active, site);

    *has_room = rc == PROV_OK && (double)(active + 1) <= limit;
    return rc;
}

int prov__queue_admit(bool *admitted, prov_site *site, const prov_node *node, const char *folder)
{
    bool has_room;
    int rc;

    *admitted = false;

    /* Runners that wait for room come here often, so they look before they take the write lock. */
    if ((rc = check_room(&has_room, site)) < 0)
        return rc;
    if (!has_room)
        return PROV_OK;

    if ((rc = prov__txn_begin(site->store, PROV__WRITE)) < 0)
        return rc;
    rc = check_room(&has_room, site);
    if (rc == PROV_OK && has_room)
        rc = prov__submission_insert(site, node, folder);
    if ((rc = prov__txn_end(site->store, rc)) < 0)
        return rc;

    *admitted = has_room;
    return PROV_OK;
}
