/* An import from start to end. All that it adds goes into the store in one transaction. */
#include <prov/archive.h>

#include "archive/import_contents.h"
#include "archive/import_links.h"
#include "archive/import_nodes.h"
#include "archive/import_state.h"
#include "archive/import_tables.h"
#include "base/error.h"
#include "node/handle.h"
#include "node/transaction.h"
#include "store/lock.h"
#include "value/json_print.h"
#include "value/value.h"

/* An import writes all over the index of hashes, so it gets a larger page cache (in KiB). */
#define USE_LARGE_CACHE  "PRAGMA cache_size = -24000"
#define USE_NORMAL_CACHE "PRAGMA cache_size = -2000"

/* Each step needs the ids that those before it have noted. */
static int add_everything(prov__import *import)
{
    int rc;

    if ((rc = prov__query_integer(&import->first_new_id, PROV__DB(import->store),
                                  "SELECT coalesce(max(id), 0) + 1 FROM node", NULL)) < 0)
        return rc;

    if ((rc = prov__import_users(import)) < 0)
        return rc;
    if ((rc = prov__import_computers(import)) < 0)
        return rc;
    if ((rc = prov__import_nodes(import)) < 0)
        return rc;
    if ((rc = prov__import_links(import)) < 0)
        return rc;
    if ((rc = prov__import_groups(import)) < 0)
        return rc;
    if ((rc = prov__import_remarks(import)) < 0)
        return rc;
    return prov__import_contents_publish(import);
}

static int run_import(prov__import *import, const char *path)
{
    int rc;

    if ((rc = prov__archive_open(&import->archive, import->store, path)) < 0)
        return rc;
    if ((rc = prov__import_contents_stage(import)) < 0)
        return rc;

    if ((rc = prov__txn_begin(import->store, PROV__DURABLE)) < 0)
        return rc;
    rc = add_everything(import);
    return prov__txn_end(import->store, rc);
}

static json_t *describe_counts(const prov__import *import)
{
    /* clang-format off */
    return json_pack("{sI sI sI sI sI sI sI sI}",
                     "nodes", (json_int_t)import->added.nodes,
                     "links", (json_int_t)import->added.links,
                     "files", (json_int_t)import->added.files,
                     "computers", (json_int_t)import->added.computers,
                     "groups", (json_int_t)import->added.groups,
                     "comments", (json_int_t)import->added.comments,
                     "logs", (json_int_t)import->added.logs,
                     "known", (json_int_t)import->known_nodes);
    /* clang-format on */
}

int prov_store_import(char **json, prov_store *store, const char *path)
{
    prov__import import = {.store = store};
    int rc;

    if (!json || !store || !path)
        return prov__fail_null();
    *json = NULL;

    if ((rc = prov__contents_hold(&store->core)) < 0)
        return rc;

    (void)prov__db_script(PROV__DB(store), USE_LARGE_CACHE);
    rc = run_import(&import, path);
    /* Not through prov__db_script(), whose failure would replace the import's message. */
    sqlite3_exec(PROV__DB(store)->handle, USE_NORMAL_CACHE, NULL, NULL, NULL);

    prov__import_contents_clear(&import);
    prov__archive_close(&import.archive);
    prov__contents_release(&store->core);

    if (rc < 0)
        return rc;
    return prov__value_hand_over(json, describe_counts(&import), PROV_OK);
}
