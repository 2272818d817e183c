#include "base/error.h"
#include "db/migrate.h"
#include "db/row_values.h"
#include "node/handle.h"
#include "value/value.h"

/* Each column becomes a field of the same name. */
static int add_counts(json_t *stats, prov__db *db)
{
    prov__rows rows = prov__query(
        db,
        "SELECT count(*) AS nodes, (SELECT count(*) FROM link) AS links,"
        " count(*) FILTER (WHERE kind = 1) AS data, count(*) FILTER (WHERE kind = 2) AS "
        "calculations, count(*) FILTER (WHERE kind = 4) AS workflows,"
        " count(cached_from) AS hits,"
        " total(duration) FILTER (WHERE cached_from IS NOT NULL) / 1e6 AS seconds_saved,"
        " (SELECT count(*) FROM invalidation WHERE lifted IS NULL) AS invalidations,"
        " (SELECT count(*) FROM content) AS contents,"
        " (SELECT coalesce(sum(size), 0) FROM content) AS content_bytes,"
        " (SELECT value FROM meta WHERE key = 'hash_scheme') AS hash_scheme,"
        " (SELECT page_count * page_size FROM pragma_page_count, pragma_page_size)"
        "  AS database_bytes "
        "FROM node",
        NULL);
    int rc = prov__next(&rows);

    if (rc > 0)
        rc = json_object_update_new(stats, prov__row_value(&rows)) < 0 ? prov__fail_memory()
                                                                       : PROV_OK;
    prov__finish(&rows);
    return rc;
}

static int add_misses(json_t *stats, prov__db *db)
{
    prov__rows rows =
        prov__query(db,
                    "SELECT substr(miss, 1, instr(miss, ':') - 1), count(*) FROM node "
                    "WHERE miss IS NOT NULL GROUP BY 1 ORDER BY 2 DESC, 1",
                    NULL);
    json_t *misses = json_object();
    int rc = prov__value_set(stats, "misses", misses);

    while (rc == PROV_OK && (rc = prov__next(&rows)) > 0)
        rc = prov__value_set(misses, prov__column_text(&rows, 0),
                             json_integer(prov__column_int(&rows, 1)));
    prov__finish(&rows);
    return rc;
}

int prov_store_stats(char **json, prov_store *store)
{
    json_t *stats;
    int rc;

    if (!json || !store)
        return prov__fail_null();
    stats = json_pack("{so si}", "path", prov__value_text(store->core.path), "format_version",
                      prov__format_version);
    if ((rc = prov__txn_begin(store, PROV__READ)) == PROV_OK) {
        rc = add_counts(stats, PROV__DB(store));
        rc = prov__txn_end(store, rc < 0 ? rc : add_misses(stats, PROV__DB(store)));
    }
    return prov__value_hand_over(json, stats, rc);
}
