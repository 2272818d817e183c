#include "db/stand_in.h"

#include <string.h>

#include "base/buffer.h"

static void make_tables_temporary(prov__buffer *out, const char *sql)
{
    static const char create[] = "CREATE TABLE ";
    const char *found;

    while ((found = strstr(sql, create))) {
        prov__buffer_add(out, sql, (size_t)(found - sql));
        prov__buffer_text(out, "CREATE TEMP TABLE ");
        sql = found + strlen(create);
    }
    prov__buffer_text(out, sql);
}

/* Runs the first statement of *sql, and moves *sql past it. */
static int run_statement(const char **sql, prov__db *db)
{
    sqlite3_stmt *statement;
    int code = sqlite3_prepare_v2(db->handle, *sql, -1, &statement, sql);

    if (code != SQLITE_OK)
        return prov__db_fail(db, code);
    if (!statement)
        return PROV_OK; /* only comments were left */

    /* An index of a real table cannot be temporary. Doing without it only costs time. */
    code = sqlite3_step(statement);
    bool is_spared = code == SQLITE_READONLY && strstr(sqlite3_sql(statement), "CREATE INDEX ");
    int rc = code == SQLITE_DONE || is_spared ? PROV_OK : prov__db_fail(db, code);

    sqlite3_finalize(statement);
    return rc;
}

int prov__stand_ins_add(prov__db *db, const char *step)
{
    prov__buffer sql = {0};

    make_tables_temporary(&sql, step);
    int rc = prov__buffer_check(&sql);

    const char *rest = sql.bytes;
    while (rc == PROV_OK && *rest)
        rc = run_statement(&rest, db);
    prov__buffer_clear(&sql);
    return rc;
}

static int drop_needless(prov__db *db)
{
    prov__buffer script = {0};
    prov__rows rows = prov__query(db,
                                  "SELECT printf('DROP TABLE temp.\"%w\";', name)"
                                  " FROM temp.sqlite_master"
                                  " WHERE type = 'table' AND name NOT GLOB 'sqlite_*'"
                                  "  AND name IN (SELECT name FROM main.sqlite_master)",
                                  NULL);

    while (prov__rows_next(&rows))
        prov__buffer_printf(&script, "%s", prov__column_text(&rows, 0));

    int rc = prov__rows_finish(&rows, prov__buffer_check(&script));
    if (rc == PROV_OK && script.size > 0)
        rc = prov__db_script(db, script.bytes);
    prov__buffer_clear(&script);
    return rc;
}

static int follow_upgrade(prov__db *db)
{
    int64_t version;
    int rc;

    db->before_snapshot = NULL; /* for our own queries */
    rc = prov__query_integer(&version, db, "PRAGMA user_version", NULL);
    if (rc == PROV_OK && version != db->older_format)
        rc = drop_needless(db);
    if (rc == PROV_OK)
        db->older_format = version;
    db->before_snapshot = follow_upgrade;
    return rc;
}

void prov__stand_ins_follow(prov__db *db, int64_t version)
{
    db->older_format = version;
    db->before_snapshot = follow_upgrade;
}
