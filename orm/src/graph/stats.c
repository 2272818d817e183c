/* Counting what a store holds. */
#include <prov/store.h>

#include "base/error.h"
#include "db/migrate.h"
#include "db/row_values.h"
#include "node/handle.h"
#include "node/sql_names.h"
#include "node/transaction.h"
#include "value/json_bytes.h"
#include "value/json_print.h"
#include "value/value.h"

/* A condition on `node`. The clone that an acceptance makes has not served any call. */
#define IS_HIT "cached_from IS NOT NULL AND id NOT IN (SELECT node FROM kept_result)"

/* Each column becomes a field of the same name. */
static int add_counts(json_t *stats, prov__db *db)
{
    static const char sql[] =
        "SELECT count(*) AS nodes,"
        " (SELECT count(*) FROM link) AS links,"
        " count(*) FILTER (WHERE kind = " PROV__SQL_DATA ") AS data,"
        " count(*) FILTER (WHERE kind = " PROV__SQL_CALCULATION ") AS calculations,"
        " count(*) FILTER (WHERE kind = " PROV__SQL_WORKFLOW ") AS workflows,"
        " count(*) FILTER (WHERE " IS_HIT ") AS hits,"
        " total(duration) FILTER (WHERE " IS_HIT ") / 1e6 AS seconds_saved,"
        " (SELECT count(*) FROM invalidation WHERE lifted IS NULL) AS invalidations,"
        " (SELECT count(*) FROM content) AS contents,"
        " (SELECT coalesce(sum(size), 0) FROM content) AS content_bytes,"
        " (SELECT value FROM meta WHERE key = 'hash_scheme') AS hash_scheme,"
        " (SELECT page_count * page_size FROM pragma_page_count, pragma_page_size)"
        "  AS database_bytes"
        " FROM node";
    prov__rows rows = prov__query(db, sql, NULL);
    int rc = PROV_OK;

    if (prov__rows_next(&rows) && json_object_update_new(stats, prov__row_value(&rows)) < 0)
        rc = prov__fail_memory();
    return prov__rows_finish(&rows, rc);
}

/* A miss is stored as "REASON: MESSAGE". */
static int add_misses(json_t *stats, prov__db *db)
{
    prov__rows rows = prov__query(db,
                                  "SELECT substr(miss, 1, instr(miss, ':') - 1) AS reason,"
                                  " count(*) AS times"
                                  " FROM node"
                                  " WHERE miss IS NOT NULL"
                                  " GROUP BY reason"
                                  " ORDER BY times DESC, reason",
                                  NULL);
    json_t *misses = json_object();
    int rc = prov__value_set(stats, "misses", misses);

    while (rc == PROV_OK && prov__rows_next(&rows)) {
        const char *reason = prov__column_text(&rows, 0);

        rc = prov__value_set(misses, reason, json_integer(prov__column_int(&rows, 1)));
    }
    return prov__rows_finish(&rows, rc);
}

static int add_from_one_snapshot(json_t *stats, prov_store *store)
{
    int rc;

    if ((rc = prov__txn_begin(store, PROV__READ)) < 0)
        return rc;

    rc = add_counts(stats, PROV__DB(store));
    if (rc == PROV_OK)
        rc = add_misses(stats, PROV__DB(store));
    return prov__txn_end(store, rc);
}

int prov_store_stats(char **json, prov_store *store)
{
    if (!json || !store)
        return prov__fail_null();

    json_t *path = prov__value_text(store->core.path);
    json_t *stats = json_pack("{so si}", "path", path, "format_version", prov__format_version);
    int rc = add_from_one_snapshot(stats, store);
    return prov__value_hand_over(json, stats, rc);
}
