#include "cache/marks.h"

#include <prov/validity.h>

#include "base/error.h"
#include "db/row_values.h"
#include "value/json_bytes.h"
#include "value/json_print.h"
#include "value/value.h"

int prov__marks_reach(bool *out, prov_store *store, int64_t id)
{
    return prov__query_exists(out, PROV__DB(store),
                              "SELECT 1"
                              " FROM node CROSS JOIN invalidation AS mark"
                              " WHERE node.id = ?1 AND mark.node IN (node.uuid, node.cached_from)"
                              "  AND mark.lifted IS NULL AND (mark.whole OR mark.node = node.uuid)",
                              PROV__ARGS(arg_int(id)));
}

int prov_node_valid_cache(bool *out, prov_node *node)
{
    bool banned;

    if (!out || !node)
        return prov__fail_null();

    int rc = prov__marks_reach(&banned, node->store, node->id);
    *out = rc == PROV_OK && !banned;
    return rc;
}

/* ---- Adding and lifting ---- */

int prov__mark_add(const prov_node *node, bool whole, const char *reason,
                   const prov__mark_origin *origin)
{
    const prov__uuid *marked = whole ? prov__node_execution(node) : &node->uuid;

    return prov__execute(PROV__DB(node->store),
                         "INSERT OR IGNORE INTO invalidation"
                         " SELECT ?1, ?2, ?3, ?4, ?5, NULL, NULL"
                         " WHERE NOT EXISTS ("
                         "  SELECT 1 FROM invalidation"
                         "  WHERE node = ?1 AND whole = ?2"
                         "   AND lifted IS NULL AND ?5 IN ('', reason))",
                         PROV__ARGS(arg_uuid(marked), arg_int(whole), arg_int(origin->time),
                                    arg_text(origin->author), arg_text(reason)));
}

int prov__marks_lift(const prov_node *node, bool whole, const prov__mark_origin *origin)
{
    const prov__uuid *execution = whole ? prov__node_execution(node) : NULL;

    return prov__execute(PROV__DB(node->store),
                         "UPDATE invalidation"
                         " SET lifted = ?3, lifted_by = ?4"
                         " WHERE lifted IS NULL"
                         "  AND ((node = ?1 AND NOT whole) OR (node = ?2 AND whole))",
                         PROV__ARGS(arg_uuid(&node->uuid), arg_uuid(execution),
                                    arg_int(origin->time), arg_text(origin->author)));
}

/* ---- Listing ---- */

/* The columns of the query below. */
enum {
    COLUMN_NODE,
    COLUMN_WHOLE,
    COLUMN_AUTHOR,
    COLUMN_TIME,
    COLUMN_REASON,
    COLUMN_LIFTED_BY,
    COLUMN_LIFTED
};

static json_t *mark_value(const prov__rows *row)
{
    char text[PROV_UUID_SIZE];
    prov__uuid uuid = {0};

    prov__column_blob(&uuid, sizeof uuid, row, COLUMN_NODE);
    /* clang-format off */
    return json_pack("{ss ss so so so so so}",
                     "node", prov__uuid_format(text, &uuid),
                     "scope", prov__column_int(row, COLUMN_WHOLE) ? "execution" : "node",
                     "by", prov__value_text(prov__column_text(row, COLUMN_AUTHOR)),
                     "time", prov__value_time(prov__column_int(row, COLUMN_TIME)),
                     "reason", prov__value_text(prov__column_text(row, COLUMN_REASON)),
                     "lifted_by", prov__value_text(prov__column_text(row, COLUMN_LIFTED_BY)),
                     "lifted", prov__value_time(prov__column_int(row, COLUMN_LIFTED)));
    /* clang-format on */
}

int prov_node_invalidations(char **json, prov_node *node)
{
    if (!json || !node)
        return prov__fail_null();

    json_t *list = json_array();
    prov__rows rows =
        prov__query(PROV__DB(node->store),
                    "SELECT node, whole, author, time, reason, lifted_by, lifted"
                    " FROM invalidation"
                    " WHERE node = ?1 OR (node = ?2 AND whole)"
                    " ORDER BY time",
                    PROV__ARGS(arg_uuid(&node->uuid), arg_uuid(prov__node_execution(node))));
    int rc = PROV_OK;

    while (rc == PROV_OK && prov__rows_next(&rows))
        rc = prov__value_append(list, mark_value(&rows));
    rc = prov__rows_finish(&rows, rc);
    return prov__value_hand_over(json, list, rc);
}

/* ---- Marks that travel ---- */

int prov__marks_export(json_t *marks, const prov_node *node)
{
    return prov__query_values(
        marks, PROV__DB(node->store),
        "SELECT prov_uuid(node) AS node, whole, time, author, reason, lifted, lifted_by"
        " FROM invalidation"
        " WHERE node = ?1 OR (node = ?2 AND whole)",
        PROV__ARGS(arg_uuid(&node->uuid), arg_uuid(prov__node_execution(node))));
}

static const char *text_of(const json_t *mark, const char *key)
{
    return json_string_value(json_object_get(mark, key));
}

static int64_t number_of(const json_t *mark, const char *key)
{
    return json_integer_value(json_object_get(mark, key));
}

int prov__mark_import(prov_store *store, const json_t *mark)
{
    bool whole = number_of(mark, "whole") != 0;

    return prov__execute(
        PROV__DB(store),
        "INSERT OR IGNORE INTO invalidation"
        " VALUES (prov_uuid_of(?1), ?2, ?3, ?4, ?5, ?6, ?7)",
        PROV__ARGS(arg_text(text_of(mark, "node")), arg_int(whole),
                   arg_int(number_of(mark, "time")), arg_text(text_of(mark, "author")),
                   arg_text(text_of(mark, "reason")), arg_id(number_of(mark, "lifted")),
                   arg_text(text_of(mark, "lifted_by"))));
}

int prov__mark_import_lifting(prov_store *store, const json_t *mark)
{
    return prov__execute(
        PROV__DB(store),
        "UPDATE invalidation"
        " SET lifted = ?3, lifted_by = ?4"
        " WHERE node = prov_uuid_of(?1) AND whole AND time = ?2 AND lifted IS NULL",
        PROV__ARGS(arg_text(text_of(mark, "node")), arg_int(number_of(mark, "time")),
                   arg_int(number_of(mark, "lifted")), arg_text(text_of(mark, "lifted_by"))));
}

int prov__mark_import_from_aiida(const prov_node *node, int64_t time, int64_t user_id)
{
    return prov__execute(PROV__DB(node->store),
                         "INSERT OR IGNORE INTO invalidation"
                         " SELECT ?1, 0, ?2, email, 'marked in AiiDA', NULL, NULL"
                         " FROM user"
                         " WHERE id = ?3",
                         PROV__ARGS(arg_uuid(&node->uuid), arg_int(time), arg_int(user_id)));
}
