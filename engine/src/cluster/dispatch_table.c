#include "cluster/dispatch_table.h"

#include <unistd.h>

#include "node/node.h"
#include "node/transaction.h"

int64_t prov__dispatch_user(void)
{
    return geteuid();
}

/* ---- One job ---- */

int prov__dispatch_insert(const prov_node *node)
{
    return prov__execute(PROV__DB(node->store),
                         "REPLACE INTO dispatch (node, owner) VALUES (?1, ?2)",
                         PROV__ARGS(arg_int(node->id), arg_int(prov__dispatch_user())));
}

int prov__dispatch_read(prov__seat *seat, char **job_id, const prov_node *node)
{
    prov__rows rows = prov__query(PROV__DB(node->store),
                                  "SELECT job, bundle, tasks, task, lanes, turn "
                                  "FROM submission JOIN dispatch USING (node) "
                                  "WHERE node = ?1",
                                  PROV__ARGS(arg_int(node->id)));
    bool found = prov__rows_next(&rows);
    int rc;

    if ((rc = prov__string_set(job_id, found ? prov__column_text(&rows, 0) : NULL)) < 0)
        goto done;
    if ((rc = prov__string_set(&seat->bundle, found ? prov__column_text(&rows, 1) : NULL)) < 0)
        goto done;

    if (found) {
        seat->tasks = prov__column_int(&rows, 2);
        seat->task = prov__column_int(&rows, 3);
        seat->lanes = prov__column_int(&rows, 4);
        seat->turn = prov__column_int(&rows, 5);
    }

done:
    return prov__rows_finish(&rows, rc);
}

int prov__dispatch_seat(const prov_node *node, const prov__seat *seat)
{
    return prov__execute(PROV__DB(node->store),
                         "UPDATE dispatch "
                         "SET bundle = ?2, tasks = ?3, task = ?4, lanes = ?5, turn = ?6, "
                         "    owner = ?7, reason = NULL, stuck = 0 "
                         "WHERE node = ?1",
                         PROV__ARGS(arg_int(node->id), arg_text(seat->bundle), arg_int(seat->tasks),
                                    arg_int(seat->task), arg_int(seat->lanes), arg_int(seat->turn),
                                    arg_int(prov__dispatch_user())));
}

int prov__dispatch_move(const prov_node *node, const char *folder)
{
    return prov__execute(PROV__DB(node->store),
                         "UPDATE dispatch "
                         "SET bundle = ?2 "
                         "WHERE node = ?1 "
                         "  AND bundle = (SELECT folder FROM submission WHERE node = ?1)",
                         PROV__ARGS(arg_int(node->id), arg_text(folder)));
}

int prov__dispatch_follow(const prov_node *node)
{
    const prov__arg *args = PROV__ARGS(arg_int(node->id), arg_int(prov__dispatch_user()));
    prov__db *db = PROV__DB(node->store);
    bool is_left_out;
    int rc;

    rc = prov__query_exists(&is_left_out, db,
                            "SELECT 1 FROM dispatch "
                            "WHERE node = ?1 AND owner <> ?2 AND follower IS NOT ?2",
                            args);
    if (rc < 0 || !is_left_out)
        return rc;

    if ((rc = prov__txn_begin(node->store, PROV__WRITE)) < 0)
        return rc;
    rc = prov__execute(db, "UPDATE dispatch SET follower = ?2 WHERE node = ?1", args);
    return prov__txn_end(node->store, rc);
}

/* ---- Killing ---- */

int prov__dispatch_set_killer(prov_store *store, int64_t node_id, int64_t runner)
{
    return prov__execute(PROV__DB(store), "UPDATE dispatch SET killer = ?2 WHERE node = ?1",
                         PROV__ARGS(arg_int(node_id), arg_int(runner)));
}

int prov__dispatch_forget_killer(prov_store *store, int64_t runner)
{
    return prov__execute(PROV__DB(store), "UPDATE dispatch SET killer = NULL WHERE killer = ?1",
                         PROV__ARGS(arg_int(runner)));
}

int prov__dispatch_killed_per_computer(prov__ids *out, prov_store *store, int64_t runner)
{
    return prov__query_ids(out, PROV__DB(store),
                           "SELECT min(node) FROM submission JOIN dispatch USING (node) "
                           "WHERE killer = ?1 "
                           "GROUP BY computer",
                           PROV__ARGS(arg_int(runner)));
}

/* ---- One bundle ---- */

int prov__dispatch_task_folders(prov__strings *out, prov_store *store, const char *bundle,
                                int64_t task)
{
    prov__rows rows = prov__query(PROV__DB(store),
                                  "SELECT folder FROM dispatch JOIN submission USING (node) "
                                  "WHERE bundle = ?1 AND task = ?2 "
                                  "ORDER BY turn",
                                  PROV__ARGS(arg_text(bundle), arg_int(task)));
    int rc = PROV_OK;

    while (rc == PROV_OK && prov__rows_next(&rows))
        rc = prov__strings_add(out, prov__column_text(&rows, 0));
    return prov__rows_finish(&rows, rc);
}

int prov__dispatch_bundle_size(int64_t *out, prov_store *store, const char *bundle)
{
    return prov__query_integer(out, PROV__DB(store),
                               "SELECT count(*) FROM dispatch WHERE bundle = ?1",
                               PROV__ARGS(arg_text(bundle)));
}

int prov__dispatch_bundle_is_used(bool *out, prov_store *store, const char *bundle)
{
    return prov__query_exists(out, PROV__DB(store), "SELECT 1 FROM dispatch WHERE bundle = ?1",
                              PROV__ARGS(arg_text(bundle)));
}

int prov__dispatch_set_owner(prov_store *store, const char *bundle)
{
    /* Whoever made the bundle may still be waiting for it. */
    return prov__execute(PROV__DB(store),
                         "UPDATE dispatch "
                         "SET follower = iif(owner <> ?2, owner, follower), owner = ?2, "
                         "    reason = NULL "
                         "WHERE bundle = ?1",
                         PROV__ARGS(arg_text(bundle), arg_int(prov__dispatch_user())));
}

int prov__dispatch_set_report(prov_store *store, const char *bundle, const char *id,
                              const prov_job_report *report)
{
    const char *reason = *report->reason ? report->reason : NULL;

    /* The plus sign keeps SQLite from going through a whole array for each of its tasks. */
    return prov__execute(
        PROV__DB(store),
        "UPDATE dispatch "
        "SET reason = ?3, stuck = ?4 "
        "WHERE node IN (SELECT node FROM submission WHERE job = ?2) AND +bundle = ?1",
        PROV__ARGS(arg_text(bundle), arg_text(id), arg_text(reason), arg_int(report->is_stuck)));
}

int prov__dispatch_set_reason(prov_store *store, const char *bundle, const char *reason)
{
    return prov__execute(PROV__DB(store), "UPDATE dispatch SET reason = ?2 WHERE bundle = ?1",
                         PROV__ARGS(arg_text(bundle), arg_text(reason)));
}

int prov__dispatch_dissolve(prov_store *store, const char *bundle)
{
    return prov__execute(PROV__DB(store), "UPDATE dispatch SET bundle = NULL WHERE bundle = ?1",
                         PROV__ARGS(arg_text(bundle)));
}
