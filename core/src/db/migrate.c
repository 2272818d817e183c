#include "db/migrate.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/buffer.h"
#include "base/error.h"

#define APPLICATION_ID 0x70726F76 /* "prov" */

extern const char prov__schema_1[];
extern const char prov__schema_2[];

const prov__migration prov__migrations[] = {{.sql = prov__schema_1}, {.sql = prov__schema_2}};
const int prov__format_version = (int)PROV__COUNT(prov__migrations);

static int read_version(int64_t *version, prov__db *db, int known)
{
    int64_t application, tables = 0;
    int rc;

    if ((rc = prov__query_int(version, db, "PRAGMA user_version", NULL)) < 0 ||
        (rc = prov__query_int(&application, db, "PRAGMA application_id", NULL)) < 0)
        return rc;
    if (*version == 0 &&
        (rc = prov__query_int(&tables, db, "SELECT count(*) FROM sqlite_master", NULL)) < 0)
        return rc;
    if (*version < 0 || (*version == 0 ? tables > 0 : application != APPLICATION_ID))
        return prov__fail(PROV_ECORRUPT,
                          "the database in '%s' is damaged or was not made by prov; "
                          "restore it from a backup, or choose another store",
                          db->name);
    if (*version > known)
        return prov__fail(PROV_EVERSION,
                          "the store '%s' has format version %" PRId64 ", newer than version %d "
                          "that prov " PROV_VERSION " knows; upgrade prov",
                          db->name, *version, known);
    return PROV_OK;
}

int prov__migrate(prov__db *db, const prov__migration *steps, int count)
{
    int64_t version;
    char stamp[96];
    int rc = read_version(&version, db, count);

    if (rc < 0 || version == count)
        return rc;
    if (db->read_only)
        return prov__fail(PROV_EREADONLY,
                          "the store '%s' has the older format version %" PRId64
                          "; open it once with write access to upgrade it",
                          db->name, version);
    if ((rc = prov__db_begin(db, PROV__DURABLE)) < 0)
        return rc;
    rc = read_version(&version, db, count); /* another process may have been quicker */
    for (; rc == PROV_OK && version < count; version++)
        if ((rc = prov__db_script(db, steps[version].sql)) == PROV_OK && steps[version].finish)
            rc = steps[version].finish(db);
    snprintf(stamp, sizeof stamp, "PRAGMA application_id = %d; PRAGMA user_version = %d",
             APPLICATION_ID, count);
    return prov__db_end(db, rc < 0 ? rc : prov__db_script(db, stamp));
}
