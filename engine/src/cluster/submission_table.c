#include "cluster/submission_table.h"

#include "base/array.h"
#include "base/clock.h"
#include "base/error.h"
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

int prov__submission_insert(const prov_site *site, const prov_node *node, const char *folder)
{
    return prov__execute(PROV__DB(site->store),
                         "REPLACE INTO submission (node, computer, folder) "
                         "VALUES (?1, ?2, ?3)",
                         PROV__ARGS(arg_int(node->id), arg_int(site->id), arg_text(folder)));
}

int prov__submission_update(const prov_node *node, const char *request, const char *job_id)
{
    prov_job_state at_least = job_id ? PROV_JOB_QUEUED : PROV_JOB_NO_NEWS;

    return prov__execute(
        PROV__DB(node->store),
        "UPDATE submission "
        "SET request = ?2, job = ?3, state = max(state, ?4) "
        "WHERE node = ?1",
        PROV__ARGS(arg_int(node->id), arg_text(request), arg_text(job_id), arg_int(at_least)));
}

int prov__submission_set_folder(const prov_node *node, const char *folder)
{
    return prov__execute(PROV__DB(node->store),
                         "UPDATE submission "
                         "SET folder = ?2, state = min(state, ?3) "
                         "WHERE node = ?1",
                         PROV__ARGS(arg_int(node->id), arg_text(folder), arg_int(PROV_JOB_QUEUED)));
}

int prov__submission_set_state(prov_store *store, const char *folder, prov_job_state state)
{
    return prov__execute(PROV__DB(store),
                         "UPDATE submission "
                         "SET state = ?2, "
                         "    since = iif(state = ?2, since, ?3), "
                         "    polls = iif(state = ?2, polls + 1, 1) "
                         "WHERE folder = ?1",
                         PROV__ARGS(arg_text(folder), arg_int(state), arg_int(prov__now())));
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

int prov__submission_read(char **folder, char **job_id, json_t **request, const prov_node *node)
{
    prov__rows rows = prov__query(PROV__DB(node->store),
                                  "SELECT folder, job, request FROM submission "
                                  "WHERE node = ?1 AND request IS NOT NULL",
                                  PROV__ARGS(arg_int(node->id)));
    int rc = PROV_OK;

    if (!prov__rows_next(&rows))
        goto done;
    if ((rc = prov__string_set(folder, prov__column_text(&rows, 0))) < 0)
        goto done;
    if ((rc = prov__string_set(job_id, prov__column_text(&rows, 1))) < 0)
        goto done;
    if (request)
        rc = prov_json_parse(request, prov__column_text(&rows, 2), "a job's record");

done:
    return prov__rows_finish(&rows, rc);
}

int prov__submission_news(prov__job_news *out, const prov_node *node)
{
    prov__rows rows = prov__query(PROV__DB(node->store),
                                  "SELECT state, since, polls FROM submission "
                                  "WHERE node = ?1",
                                  PROV__ARGS(arg_int(node->id)));

    *out = (prov__job_news){.state = PROV_JOB_NO_NEWS};
    if (prov__rows_next(&rows)) {
        out->state = (prov_job_state)prov__column_int(&rows, 0);
        out->since = prov__column_int(&rows, 1);
        out->polls = prov__column_int(&rows, 2);
    }
    return prov__rows_finish(&rows, PROV_OK);
}

int prov__submission_describe(json_t **out, const prov_node *node)
{
    prov__rows rows = prov__query(PROV__DB(node->store),
                                  "SELECT job, folder, state FROM submission "
                                  "WHERE node = ?1",
                                  PROV__ARGS(arg_int(node->id)));
    int rc = PROV_OK;

    *out = json_null();
    if (prov__rows_next(&rows)) {
        json_t *job_id = prov__value_text(prov__column_text(&rows, 0));
        json_t *folder = prov__value_text(prov__column_text(&rows, 1));
        const char *state = prov__job_state_name((prov_job_state)prov__column_int(&rows, 2));

        *out = json_pack("{so so ss}", "id", job_id, "folder", folder, "state", state);
        if (!*out)
            rc = prov__fail_memory();
    }
    return prov__rows_finish(&rows, rc);
}

/* ---- Reading across rows ---- */

/* A job whose node failed may be queued again, and an unlisted one may show up. The other endings
 * are final. */
int prov__submissions_to_poll(prov__strings *folders, prov__strings *job_ids, const prov_site *site)
{
    prov__rows rows =
        prov__query(PROV__DB(site->store),
                    "SELECT folder, job FROM submission "
                    "WHERE computer = ?1 AND job IS NOT NULL "
                    "  AND (state <= ?2 OR state IN (?3, ?4))",
                    PROV__ARGS(arg_int(site->id), arg_int(PROV_JOB_RUNNING),
                               arg_int(PROV_JOB_NODE_FAILURE), arg_int(PROV_JOB_UNLISTED)));
    int rc = PROV_OK;

    while (prov__rows_next(&rows)) {
        if ((rc = prov__strings_add(folders, prov__column_text(&rows, 0))) < 0)
            break;
        if ((rc = prov__strings_add(job_ids, prov__column_text(&rows, 1))) < 0)
            break;
    }
    return prov__rows_finish(&rows, rc);
}

int prov__submissions_count_active(int64_t *out, const prov_site *site)
{
    prov__rows rows = prov__query(PROV__DB(site->store),
                                  "SELECT job, runner FROM submission "
                                  "CROSS JOIN node ON node.id = submission.node "
                                  "WHERE submission.computer = ?1 AND state <= ?2",
                                  PROV__ARGS(arg_int(site->id), arg_int(PROV_JOB_RUNNING)));

    *out = 0;
    while (prov__rows_next(&rows)) {
        bool is_submitted = prov__column_text(&rows, 0) != NULL;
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
