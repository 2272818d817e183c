#include "upkeep/backup_history.h"

#include "base/array.h"
#include "base/buffer.h"
#include "base/error.h"

/* Format 1 has no table of removals, which is as good as an empty one. */
static int view_removals(prov__db *db, const char *schema, const char *view)
{
    prov__buffer sql = {0};
    bool has_table;
    int rc = prov__query_exists(&has_table, db, "SELECT 1 FROM pragma_table_info('removal', ?1)",
                                PROV__ARGS(arg_text(schema)));

    if (rc < 0)
        return rc;

    prov__buffer_printf(&sql, "CREATE TEMP VIEW %s (uuid, member) AS ", view);
    if (has_table)
        prov__buffer_printf(&sql, "SELECT uuid, member FROM %s.removal", schema);
    else
        prov__buffer_text(&sql, "SELECT NULL, NULL WHERE false");
    if ((rc = prov__buffer_check(&sql)) == PROV_OK)
        rc = prov__db_script(db, sql.bytes);
    prov__buffer_clear(&sql);
    return rc;
}

/* The `member` of a removal that took a whole node or group. */
#define WHOLE "x''"

#define NOT_REMOVED(uuid, member)                                                                  \
    " NOT EXISTS (SELECT 1 FROM our_removal AS gone"                                               \
    "  WHERE gone.uuid = " uuid " AND gone.member = " member ")"

/* Each row is something that would be lost, in words. Ids may differ between the two databases. */
/* clang-format off */
static const char *const losses[] = {
    "SELECT printf('its node %d', old.id)"
    " FROM earlier.node AS old"
    " WHERE NOT EXISTS (SELECT 1 FROM main.node WHERE uuid = old.uuid)"
    "  AND" NOT_REMOVED("old.uuid", WHOLE),

    "SELECT printf('a later change to its node %d', old.id)"
    " FROM earlier.node AS old"
    " JOIN main.node AS new ON new.uuid = old.uuid"
    " WHERE (old.modified > new.modified OR old.sealed > new.sealed"
    "   OR (old.sealed AND old.rank IS NULL AND new.rank IS NOT NULL))"
    "  AND" NOT_REMOVED("old.uuid", WHOLE),

    "SELECT printf('the %s by %s', iif(old.lifted IS NULL, 'invalidation', 'revalidation'),"
    "  coalesce(old.lifted_by, old.author))"
    " FROM earlier.invalidation AS old"
    " LEFT JOIN main.invalidation AS new USING (node, whole, time)"
    " WHERE new.node IS NULL OR (old.lifted IS NOT NULL AND new.lifted IS NULL)",

    "SELECT printf('a comment on its node %d', old.id)"
    " FROM earlier.remark AS comment"
    " JOIN earlier.node AS old ON old.id = comment.node"
    " WHERE NOT EXISTS ("
    "   SELECT 1 FROM main.node AS new JOIN main.remark ON remark.node = new.id"
    "   WHERE new.uuid = old.uuid AND remark.uuid = comment.uuid)"
    "  AND" NOT_REMOVED("old.uuid", WHOLE),

    "SELECT printf('its group ''%s''', old.name)"
    " FROM earlier.node_group AS old"
    " WHERE NOT EXISTS (SELECT 1 FROM main.node_group WHERE uuid = old.uuid)"
    "  AND" NOT_REMOVED("old.uuid", WHOLE),

    "SELECT printf('the place of its node %d in the group ''%s''', old.id, old_group.name)"
    " FROM earlier.member AS place"
    " JOIN earlier.node AS old ON old.id = place.node"
    " JOIN earlier.node_group AS old_group ON old_group.id = place.node_group"
    " WHERE NOT EXISTS ("
    "   SELECT 1 FROM main.member"
    "   WHERE node = (SELECT id FROM main.node WHERE uuid = old.uuid)"
    "    AND node_group = (SELECT id FROM main.node_group WHERE uuid = old_group.uuid))"
    "  AND" NOT_REMOVED("old.uuid", WHOLE)
    "  AND" NOT_REMOVED("old_group.uuid", WHOLE)
    "  AND" NOT_REMOVED("old_group.uuid", "old.uuid"),

    "SELECT 'the record of a deletion'"
    " FROM earlier_removal AS old"
    " WHERE" NOT_REMOVED("old.uuid", "old.member"),
};
/* clang-format on */

int prov__backup_check_history(prov__db *db)
{
    int rc;

    if ((rc = view_removals(db, "main", "our_removal")) < 0)
        return rc;
    if ((rc = view_removals(db, "earlier", "earlier_removal")) < 0)
        return rc;

    for (size_t i = 0; i < PROV__COUNT(losses) && rc == PROV_OK; i++) {
        prov__rows rows = prov__query(db, losses[i], NULL);

        if (prov__rows_next(&rows))
            rc = prov__fail(PROV_EEXISTS,
                            "the backup in '%s' holds history that this store lacks, such as %s, "
                            "so it was left as it is; choose an empty folder",
                            db->name, prov__column_text(&rows, 0));
        rc = prov__rows_finish(&rows, rc);
    }
    return rc;
}
