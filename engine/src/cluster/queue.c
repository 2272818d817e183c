/* What is known of each computer's jobs. It is kept in the store, so that however many runners
 * wait, the scheduler is asked once in each interval. */
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "cluster/cluster.h"
#include "store/lock.h"

#define QUEUED_MAX 100

const char *prov__job_state_name(prov_job_state state)
{
    static const char *const names[] = {"submitting", "queued",        "running",    "ended",
                                        "failed",     "out-of-memory", "time-limit", "node-failure",
                                        "cancelled",  "unlisted",      "lost"};

    return (size_t)state < PROV__COUNT(names) ? names[state] : "unlisted";
}

static bool has_queue(const prov_site *site)
{
    return strcmp(site->scheduler->plugin.name, "direct") != 0;
}

/* 1 if the next poll is ours to make. */
static int claim_poll(prov_site *site)
{
    double seconds = prov__site_number(site, "poll_interval",
                                       has_queue(site)             ? 10
                                       : prov__site_is_local(site) ? 0.005
                                                                   : 1);
    int64_t now = prov__now();
    const prov__arg *args =
        PROV__ARGS(arg_int(site->id), arg_int(now), arg_int((int64_t)(seconds * 1e6)));
    prov__db *db = PROV__DB(site->store);
    int rc = prov__query_int(
        NULL, db, "SELECT 1 FROM last_poll WHERE computer = ?1 AND abs(?2 - time) < ?3", args);

    if (rc != 0 || db->read_only || (rc = prov__txn_begin(site->store, PROV__WRITE)) < 0)
        return rc < 0 ? rc : 0;
    rc = prov__execute(db,
                       "INSERT INTO last_poll VALUES (?1, ?2) ON CONFLICT DO UPDATE SET time = ?2 "
                       "WHERE abs(?2 - time) >= ?3",
                       args);
    return prov__txn_end(site->store, rc < 0 ? rc : sqlite3_changes(db->handle));
}

/* A node failure or a silence may yet turn into something else; the other endings are final. */
static int list_open(prov__strings *folders, prov__strings *ids, prov_site *site)
{
    prov__rows rows =
        prov__query(PROV__DB(site->store),
                    "SELECT folder, job FROM submission WHERE computer = ?1 AND job IS NOT NULL "
                    "AND (state <= ?2 OR state IN (?3, ?4))",
                    PROV__ARGS(arg_int(site->id), arg_int(PROV_JOB_RUNNING),
                               arg_int(PROV_JOB_NODE_FAILURE), arg_int(PROV_JOB_UNLISTED)));
    int rc;

    while ((rc = prov__next(&rows)) > 0 &&
           (rc = prov__strings_add(folders, prov__column_text(&rows, 0))) == PROV_OK &&
           (rc = prov__strings_add(ids, prov__column_text(&rows, 1))) == PROV_OK)
        continue;
    prov__finish(&rows);
    return rc;
}

static int save_states(prov_site *site, const prov__strings *folders, const prov_job_state *states)
{
    int rc = prov__txn_begin(site->store, PROV__WRITE);

    if (rc < 0)
        return rc;
    for (size_t i = 0; i < folders->count && rc == PROV_OK; i++)
        if (states[i])
            rc = prov__execute(
                PROV__DB(site->store),
                "UPDATE submission SET state = ?2, since = iif(state = ?2, since, ?3), polls = "
                "iif(state = ?2, polls + 1, 1) WHERE folder = ?1",
                PROV__ARGS(arg_text(folders->items[i]), arg_int(states[i]), arg_int(prov__now())));
    return prov__txn_end(site->store, rc);
}

int prov__queue_poll(prov_site *site)
{
    prov__strings folders = {0}, ids = {0};
    prov_job_state *states = NULL;
    int rc = claim_poll(site);

    if (rc > 0 && (rc = list_open(&folders, &ids, site)) == PROV_OK && ids.count > 0) {
        if (!(states = calloc(ids.count, sizeof *states)))
            rc = prov__fail_memory();
        else if ((rc = site->scheduler->poll(states, site, (const char *const *)folders.items,
                                             (const char *const *)ids.items, ids.count)) == PROV_OK)
            rc = save_states(site, &folders, states);
    }
    prov__strings_clear(&folders);
    prov__strings_clear(&ids);
    free(states);
    return rc;
}

/* One that was left half submitted takes up no room, or it could block the queue for ever. */
static int has_room(prov_site *site)
{
    double room = prov__site_number(site, "max_jobs", has_queue(site) ? QUEUED_MAX : 1e18);
    prov__rows rows = prov__query(PROV__DB(site->store),
                                  "SELECT job, runner FROM submission CROSS JOIN node ON node.id = "
                                  "node WHERE submission.computer = ?1 AND state <= ?2",
                                  PROV__ARGS(arg_int(site->id), arg_int(PROV_JOB_RUNNING)));
    int rc;

    while ((rc = prov__next(&rows)) > 0)
        room -= prov__column_text(&rows, 0) ||
                (prov__column_int(&rows, 1) &&
                 prov__runner_is_alive(&site->store->core, prov__column_int(&rows, 1)));
    prov__finish(&rows);
    return rc < 0 ? rc : room >= 1;
}

int prov__queue_admit(prov_site *site, const prov_node *node, const char *folder)
{
    int rc = has_room(site);

    if (rc <= 0 || (rc = prov__txn_begin(site->store, PROV__WRITE)) < 0)
        return rc;
    if ((rc = has_room(site)) > 0 &&
        (rc = prov__execute(PROV__DB(site->store),
                            "REPLACE INTO submission (node, computer, folder) VALUES (?1, ?2, ?3)",
                            PROV__ARGS(arg_int(node->id), arg_int(site->id), arg_text(folder)))) ==
            PROV_OK)
        rc = 1;
    return prov__txn_end(site->store, rc);
}

int prov__queue_news(prov__job_news *out, const prov_node *node)
{
    prov__rows rows = prov__query(PROV__DB(node->store),
                                  "SELECT state, since, polls FROM submission WHERE node = ?1",
                                  PROV__ARGS(arg_int(node->id)));
    int rc = prov__next(&rows);

    *out = rc > 0 ? (prov__job_news){(prov_job_state)prov__column_int(&rows, 0),
                                     prov__column_int(&rows, 1), prov__column_int(&rows, 2)}
                  : (prov__job_news){0};
    prov__finish(&rows);
    return rc;
}
