#include "cluster/submission_table.h"

#include <stdio.h>

#include "base/array.h"
#include "base/clock.h"
#include "base/error.h"
#include "cluster/dispatch_table.h"
#include "node/node.h"
#include "store/lock.h"
#include "value/json_bytes.h"
#include "value/value.h"

const char *prov__job_state_name(prov_job_state state)
{
    static const char *const names[] = {
        [PROV_JOB_NO_NEWS] = "submitting",
        [PROV_JOB_QUEUED] = "queued",
        [PROV_JOB_RUNNING] = "running",
        [PROV_JOB_ENDED] = "ended",
        [PROV_JOB_FAILED] = "failed",
        [PROV_JOB_OUT_OF_MEMORY] = "out-of-memory",
        [PROV_JOB_TIME_LIMIT] = "time-limit",
        [PROV_JOB_NODE_FAILURE] = "node-failure",
        [PROV_JOB_CANCELLED] = "cancelled",
        [PROV_JOB_UNLISTED] = "unlisted",
        [PROV_JOB_LOST] = "lost",
    };

    return (size_t)state < PROV__COUNT(names) ? names[state] : names[PROV_JOB_UNLISTED];
}

/* ---- Writing ---- */

int prov__submission_insert(const prov_site *site, const prov_node *node, const char *folder,
                            const char *request)
{
    prov__db *db = PROV__DB(site->store);
    int rc = prov__execute(
        db,
        "REPLACE INTO submission (node, computer, folder, request) "
        "VALUES (?1, ?2, ?3, ?4)",
        PROV__ARGS(arg_int(node->id), arg_int(site->id), arg_text(folder), arg_text(request)));

    if (rc < 0)
        return rc;
    return prov__dispatch_insert(node);
}

int prov__submissions_set_id(prov_store *store, const char *bundle, const char *id)
{
    int rc = prov__dispatch_set_owner(store, bundle);

    if (rc < 0)
        return rc;
    return prov__execute(PROV__DB(store),
                         "UPDATE submission "
                         "SET job = iif(tasks > 1, ?2 || '_' || task, ?2), "
                         "    state = max(state, ?3) "
                         "FROM dispatch "
                         "WHERE dispatch.node = submission.node AND bundle = ?1",
                         PROV__ARGS(arg_text(bundle), arg_text(id), arg_int(PROV_JOB_QUEUED)));
}

int prov__submission_restart(const prov_node *node)
{
    int rc = prov__dispatch_insert(node);

    if (rc < 0)
        return rc;
    return prov__execute(PROV__DB(node->store),
                         "UPDATE submission "
                         "SET job = NULL, state = 0, since = 0, polls = 0 "
                         "WHERE node = ?1",
                         PROV__ARGS(arg_int(node->id)));
}

int prov__submission_set_folder(const prov_node *node, const char *folder)
{
    prov__db *db = PROV__DB(node->store);
    int rc = prov__dispatch_move(node, folder);

    if (rc < 0)
        return rc;
    return prov__execute(db,
                         "UPDATE submission "
                         "SET folder = ?2, state = min(state, ?3) "
                         "WHERE node = ?1",
                         PROV__ARGS(arg_int(node->id), arg_text(folder), arg_int(PROV_JOB_QUEUED)));
}

int prov__submissions_set_report(prov_store *store, const char *bundle, const char *id,
                                 const prov_job_report *report)
{
    prov__db *db = PROV__DB(store);
    int rc;

    if (report->state == PROV_JOB_NO_NEWS && !*report->reason)
        return PROV_OK;

    rc = prov__dispatch_set_report(store, bundle, id, report);
    if (rc < 0 || report->state == PROV_JOB_NO_NEWS)
        return rc;

    return prov__execute(
        db,
        "UPDATE submission "
        "SET state = ?3, "
        "    since = iif(state = ?3, since, ?4), "
        "    polls = iif(state = ?3, polls + 1, 1) "
        "WHERE job = ?2 "
        "  AND (SELECT bundle FROM dispatch WHERE dispatch.node = submission.node) = ?1",
        PROV__ARGS(arg_text(bundle), arg_text(id), arg_int(report->state), arg_int(prov__now())));
}

int prov__submission_pass_on(const prov_node *heir, const prov_node *orphan)
{
    return prov__execute(PROV__DB(heir->store),
                         "UPDATE submission "
                         "SET node = ?2 "
                         "WHERE node = ?1",
                         PROV__ARGS(arg_int(orphan->id), arg_int(heir->id)));
}

int prov__submission_forget(prov_node *node)
{
    return prov__execute(PROV__DB(node->store), "DELETE FROM submission WHERE node = ?1",
                         PROV__ARGS(arg_int(node->id)));
}

/* ---- Reading one node's row ---- */

int prov__submission_is_uploaded(bool *out, const prov_node *node)
{
    return prov__query_exists(out, PROV__DB(node->store),
                              "SELECT 1 FROM submission "
                              "WHERE node = ?1 AND request IS NOT NULL",
                              PROV__ARGS(arg_int(node->id)));
}

int prov__submission_read(char **folder, json_t **request, const prov_node *node)
{
    prov__rows rows = prov__query(PROV__DB(node->store),
                                  "SELECT folder, request FROM submission "
                                  "WHERE node = ?1 AND request IS NOT NULL",
                                  PROV__ARGS(arg_int(node->id)));
    int rc = PROV_OK;

    if (!prov__rows_next(&rows))
        goto done;
    if ((rc = prov__string_set(folder, prov__column_text(&rows, 0))) < 0)
        goto done;
    rc = prov_json_parse(request, prov__column_text(&rows, 1), "a job's record");

done:
    return prov__rows_finish(&rows, rc);
}

int prov__submission_news(prov__job_news *out, const prov_node *node)
{
    prov__rows rows = prov__query(PROV__DB(node->store),
                                  "SELECT state, since, polls, ifnull(reason, ''), stuck, killer "
                                  "FROM submission JOIN dispatch USING (node) "
                                  "WHERE node = ?1",
                                  PROV__ARGS(arg_int(node->id)));

    *out = (prov__job_news){.state = PROV_JOB_NO_NEWS, .is_unwanted = true};
    if (prov__rows_next(&rows)) {
        int64_t killer = prov__column_int(&rows, 5);

        out->state = (prov_job_state)prov__column_int(&rows, 0);
        out->since = prov__column_int(&rows, 1);
        out->polls = prov__column_int(&rows, 2);
        snprintf(out->reason, sizeof out->reason, "%s", prov__column_text(&rows, 3));
        out->is_stuck = prov__column_int(&rows, 4) != 0;
        out->is_unwanted = killer && prov__runner_is_alive(&node->store->core, killer);
    }
    return prov__rows_finish(&rows, PROV_OK);
}

int prov__submission_describe(json_t **out, const prov_node *node)
{
    prov__rows rows = prov__query(PROV__DB(node->store),
                                  "SELECT job, folder, state, reason, stuck "
                                  "FROM submission JOIN dispatch USING (node) "
                                  "WHERE node = ?1",
                                  PROV__ARGS(arg_int(node->id)));
    int rc = PROV_OK;

    *out = json_null();
    if (prov__rows_next(&rows)) {
        json_t *job_id = prov__value_text(prov__column_text(&rows, 0));
        json_t *folder = prov__value_text(prov__column_text(&rows, 1));
        const char *state = prov__job_state_name((prov_job_state)prov__column_int(&rows, 2));
        json_t *reason = prov__value_text(prov__column_text(&rows, 3));
        bool is_stuck = prov__column_int(&rows, 4) != 0;

        *out = json_pack("{so so ss so sb}", "id", job_id, "folder", folder, "state", state,
                         "reason", reason, "stuck", is_stuck);
        if (!*out)
            rc = prov__fail_memory();
    }
    return prov__rows_finish(&rows, rc);
}

/* ---- Reading across rows ---- */

/* A job whose node failed may be queued again, and an unlisted one may show up. The other endings
 * are final. */
int prov__submissions_to_poll(prov__strings *bundles, prov__strings *ids, const prov_site *site)
{
    prov__rows rows = prov__query(
        PROV__DB(site->store),
        "SELECT DISTINCT bundle, job FROM submission JOIN dispatch USING (node) "
        "WHERE computer = ?1 AND job IS NOT NULL "
        "  AND (state <= ?2 OR state IN (?3, ?4)) "
        "  AND (owner IS NULL OR ?5 IN (owner, follower))",
        PROV__ARGS(arg_int(site->id), arg_int(PROV_JOB_RUNNING), arg_int(PROV_JOB_NODE_FAILURE),
                   arg_int(PROV_JOB_UNLISTED), arg_int(prov__dispatch_user())));
    int rc = PROV_OK;

    while (prov__rows_next(&rows)) {
        if ((rc = prov__strings_add(bundles, prov__column_text(&rows, 0))) < 0)
            break;
        if ((rc = prov__strings_add(ids, prov__column_text(&rows, 1))) < 0)
            break;
    }
    return prov__rows_finish(&rows, rc);
}

int prov__submissions_count_active(int64_t *out, const prov_site *site, bool by_task)
{
    prov__rows rows = prov__query(PROV__DB(site->store),
                                  "SELECT count(job), max(runner) "
                                  "FROM dispatch CROSS JOIN submission USING (node) "
                                  "CROSS JOIN node ON node.id = submission.node "
                                  "WHERE submission.computer = ?1 AND state <= ?2 "
                                  "  AND bundle IS NOT NULL AND ifnull(owner, ?3) = ?3 "
                                  "GROUP BY bundle, iif(?4, task, 0)",
                                  PROV__ARGS(arg_int(site->id), arg_int(PROV_JOB_RUNNING),
                                             arg_int(prov__dispatch_user()), arg_int(by_task)));

    *out = 0;
    while (prov__rows_next(&rows)) {
        bool is_submitted = prov__column_int(&rows, 0) > 0;
        int64_t runner = prov__column_int(&rows, 1);

        /* One that a dead runner left half submitted would otherwise block the queue for ever. */
        if (is_submitted || (runner && prov__runner_is_alive(&site->store->core, runner)))
            (*out)++;
    }
    return prov__rows_finish(&rows, PROV_OK);
}

int prov__submissions_one_per_computer(prov__ids *out, prov_store *store)
{
    return prov__query_ids(out, PROV__DB(store),
                           "SELECT min(node) FROM submission "
                           "GROUP BY computer",
                           NULL);
}
