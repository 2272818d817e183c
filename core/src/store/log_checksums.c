#include "store/log_checksums.h"

static int write_to_log(prov__db *db, const char *sql)
{
    int rc;

    if ((rc = prov__execute(db, sql, NULL)) < 0)
        return rc;

    int code = sqlite3_db_cacheflush(db->handle);
    return code == SQLITE_OK ? PROV_OK : prov__db_fail(db, code);
}

int prov__log_checksums_defer(prov__db *db)
{
    int rc;

    /* Both change the same page, which thus goes to the log twice. */
    if ((rc = write_to_log(db, "REPLACE INTO meta VALUES ('scratch', 0)")) < 0)
        return rc;
    return write_to_log(db, "DELETE FROM meta WHERE key = 'scratch'");
}
