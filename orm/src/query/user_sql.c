/* Running users' own SQL, which may only read. */
#include <prov/query.h>
#include <string.h>

#include "base/error.h"
#include "base/guard.h"
#include "base/host_state.h"
#include "db/db.h"
#include "node/handle.h"
#include "query/parser.h"
#include "query/rows.h"

/* An authorizer, which SQLite asks about each action of a statement that it prepares. */
static int allow_only_reading(void *context, int action, const char *table, const char *column,
                              const char *database, const char *trigger)
{
    (void)context;
    (void)column;
    (void)database;
    (void)trigger;

    switch (action) {
    case SQLITE_SELECT:
    case SQLITE_READ:
    case SQLITE_FUNCTION:
    case SQLITE_RECURSIVE:
        return SQLITE_OK;
    case SQLITE_UPDATE:
        /* This is how SQLite sets up json_each(). */
        return strcmp(table, "sqlite_master") == 0 ? SQLITE_OK : SQLITE_DENY;
    default:
        return SQLITE_DENY;
    }
}

/* Words SQLite's complaint like a mistake in our own language. */
static int fail_mistake(sqlite3 *handle, const char *sql)
{
    const prov__parser parser = {.text = sql};
    int offset = sqlite3_error_offset(handle);
    const char *place = offset > 0 ? sql + offset : sql;

    return prov__parse_fail(&parser, place, "%s", sqlite3_errmsg(handle));
}

static bool has_another_statement(const char *rest)
{
    return strspn(rest, PROV__QUERY_BLANKS ";") < strlen(rest);
}

/* Finish `rows` even after a failure. */
static int prepare(prov__rows *rows, const char *sql)
{
    PROV__SET_HOST_ASIDE(host);
    sqlite3 *handle = rows->db->handle;
    const char *rest = NULL;
    int code = sqlite3_prepare_v2(handle, sql, -1, &rows->statement, &rest);

    if (code == SQLITE_ERROR)
        return fail_mistake(handle, sql);
    if (code != SQLITE_OK && code != SQLITE_AUTH)
        return prov__db_fail(rows->db, code);

    /* There is no statement if the authorizer refused it, or if the text held none. */
    if (!rows->statement || !sqlite3_stmt_readonly(rows->statement) || has_another_statement(rest))
        return prov__fail(PROV_EINVAL, "a query can only read; give one SELECT");
    return PROV_OK;
}

int prov_store_sql(prov_store *store, const char *sql, prov_row_fn *visit, void *context)
{
    if (!store || !sql || !visit)
        return prov__fail_null();

    prov__db *db = PROV__DB(store);
    prov__rows rows = {.db = db, .owned = true, .holds_guard = true};
    int rc;

    if ((rc = prov__guard_enter(&db->guard)) < 0)
        return rc;

    sqlite3_set_authorizer(db->handle, allow_only_reading, NULL);
    rc = prepare(&rows, sql);
    sqlite3_set_authorizer(db->handle, NULL, NULL);

    if (rc < 0)
        return prov__rows_finish(&rows, rc);
    return prov__query_visit_rows(&rows, NULL, visit, context);
}
