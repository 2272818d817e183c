#include "share/remote_table.h"

#include "base/error.h"
#include "node/handle.h"
#include "node/transaction.h"

static int execute_in_transaction(prov_store *store, prov__access access, const char *sql,
                                  const prov__arg *args)
{
    int rc;

    if ((rc = prov__txn_begin(store, access)) < 0)
        return rc;
    rc = prov__execute(PROV__DB(store), sql, args);
    return prov__txn_end(store, rc);
}

int prov__remote_table_put(prov_store *store, const char *name, const char *url, bool upload,
                           const char *settings)
{
    return execute_in_transaction(
        store, PROV__DURABLE,
        "INSERT INTO remote (name, url, upload, settings)"
        " VALUES (?1, ?2, ?3, json(?4))"
        " ON CONFLICT DO UPDATE SET url = ?2, upload = ?3, settings = json(?4), silent_at = 0",
        PROV__ARGS(arg_text(name), arg_text(url), arg_int(upload), arg_text(settings)));
}

int prov__remote_table_remove(prov_store *store, int64_t id)
{
    return execute_in_transaction(store, PROV__DURABLE, "DELETE FROM remote WHERE id = ?1",
                                  PROV__ARGS(arg_int(id)));
}

int prov__remote_set_silent_at(prov_store *store, int64_t id, int64_t time)
{
    return execute_in_transaction(store, PROV__WRITE,
                                  "UPDATE remote SET silent_at = ?2 WHERE id = ?1",
                                  PROV__ARGS(arg_int(id), arg_int(time)));
}

int prov__remote_find(int64_t *id, prov_store *store, const char *name)
{
    int rc = prov__query_integer(id, PROV__DB(store), "SELECT id FROM remote WHERE name = ?1",
                                 PROV__ARGS(arg_text(name)));

    if (rc == PROV_OK && !*id)
        return prov__fail(PROV_ENOTFOUND, "there is no remote '%s'; 'prov remote list' shows them",
                          name);
    return rc;
}

int prov__remotes_answering(prov__ids *out, prov_store *store)
{
    /* The time may be in the future, if a machine whose clock runs ahead recorded it. */
    return prov__query_ids(out, PROV__DB(store),
                           "SELECT id"
                           " FROM remote"
                           " WHERE abs(?1 - silent_at) > ?2"
                           " ORDER BY id",
                           PROV__ARGS(arg_int(prov__now()), arg_int(PROV__REMOTE_REST)));
}

int prov__remotes_exist(bool *out, prov_store *store)
{
    return prov__query_exists(out, PROV__DB(store), "SELECT 1 FROM remote", NULL);
}
