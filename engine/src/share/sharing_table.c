#include "share/sharing_table.h"

#include "db/db.h"
#include "node/node.h"
#include "node/transaction.h"

int prov__sharing_enqueue(prov_node *node)
{
    prov__db *db = PROV__DB(node->store);
    int rc = prov__execute(db,
                           "INSERT INTO sharing (node, remote, unsent)"
                           " SELECT ?1, id, 1 FROM remote WHERE upload"
                           " ON CONFLICT DO UPDATE SET unsent = unsent + 1",
                           PROV__ARGS(arg_int(node->id)));

    if (rc == PROV_OK && sqlite3_changes(db->handle) > 0)
        node->store->has_unsent = true;
    return rc;
}

int prov__sharing_enqueue_marks(const prov_node *node)
{
    prov__db *db = PROV__DB(node->store);
    int rc = prov__execute(db,
                           "UPDATE sharing"
                           " SET unsent = unsent + 1"
                           " WHERE node = (SELECT id FROM node WHERE uuid = ?1)"
                           "  AND remote IN (SELECT id FROM remote WHERE upload)",
                           PROV__ARGS(arg_uuid(prov__node_execution(node))));

    if (rc == PROV_OK && sqlite3_changes(db->handle) > 0)
        node->store->has_unsent = true;
    return rc;
}

int prov__sharing_note_fetched(prov_store *store, int64_t node_id, int64_t remote_id)
{
    return prov__execute(PROV__DB(store),
                         "INSERT OR IGNORE INTO sharing (node, remote, unsent)"
                         " VALUES (?1, ?2, 0)",
                         PROV__ARGS(arg_int(node_id), arg_int(remote_id)));
}

int prov__sharing_count_unsent(int64_t *out, const prov_node *node, int64_t remote_id)
{
    return prov__query_integer(out, PROV__DB(node->store),
                               "SELECT unsent FROM sharing WHERE node = ?1 AND remote = ?2",
                               PROV__ARGS(arg_int(node->id), arg_int(remote_id)));
}

int prov__sharing_note_done(const prov_node *node, int64_t remote_id, int64_t changes,
                            const char *error)
{
    int rc;

    if ((rc = prov__txn_begin(node->store, PROV__WRITE)) < 0)
        return rc;
    rc = prov__execute(
        PROV__DB(node->store),
        "UPDATE sharing"
        " SET unsent = max(unsent - ?3, 0), error = ?4"
        " WHERE node = ?1 AND remote = ?2",
        PROV__ARGS(arg_int(node->id), arg_int(remote_id), arg_int(changes), arg_text(error)));
    return prov__txn_end(node->store, rc);
}

int prov__sharing_list_given_up(prov__strings *out, prov_store *store, bool forget)
{
    int rc;

    if ((rc = prov__txn_begin(store, PROV__WRITE)) < 0)
        return rc;

    prov__rows rows = prov__query(PROV__DB(store),
                                  "SELECT printf('node %d cannot be shared on ''%s'', and was "
                                  "given up: %s', node, name, error)"
                                  " FROM sharing CROSS JOIN remote ON remote = id"
                                  " WHERE unsent = 0 AND error IS NOT NULL",
                                  NULL);
    while (rc == PROV_OK && prov__rows_next(&rows))
        rc = prov__strings_add(out, prov__column_text(&rows, 0));
    rc = prov__rows_finish(&rows, rc);

    if (rc == PROV_OK && forget && out->count > 0)
        rc = prov__execute(PROV__DB(store),
                           "UPDATE sharing SET error = NULL WHERE unsent = 0 AND error IS NOT NULL",
                           NULL);
    return prov__txn_end(store, rc);
}

int prov__sharing_note_error(prov_store *store, int64_t remote_id, const char *message)
{
    int rc;

    if ((rc = prov__txn_begin(store, PROV__WRITE)) < 0)
        return rc;
    rc = prov__execute(PROV__DB(store),
                       "UPDATE sharing"
                       " SET error = ?2"
                       " WHERE remote = ?1 AND unsent > 0",
                       PROV__ARGS(arg_int(remote_id), arg_text(message)));
    return prov__txn_end(store, rc);
}
