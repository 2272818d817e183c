#include "db/migrate.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/array.h"
#include "base/error.h"
#include "db/stand_in.h"

#define APPLICATION_ID 0x70726F76 /* "prov" */

extern const char prov__schema_1[];
extern const char prov__schema_2[];

const prov__migration prov__migrations[] = {{.sql = prov__schema_1}, {.sql = prov__schema_2}};
const int prov__format_version = (int)PROV__COUNT(prov__migrations);

static int read_version(int64_t *version, prov__db *db, int known)
{
    int64_t application;
    bool has_tables = false;
    int rc;

    if ((rc = prov__query_integer(version, db, "PRAGMA user_version", NULL)) < 0)
        return rc;
    if ((rc = prov__query_integer(&application, db, "PRAGMA application_id", NULL)) < 0)
        return rc;
    if (*version == 0 &&
        (rc = prov__query_exists(&has_tables, db, "SELECT 1 FROM sqlite_master", NULL)) < 0)
        return rc;

    bool is_blank = *version == 0 && !has_tables;
    bool is_store = *version > 0 && application == APPLICATION_ID;
    if (!is_blank && !is_store)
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

static int run_steps(prov__db *db, const prov__migration *steps, int count)
{
    int64_t version;
    char stamp[96];
    int rc;

    /* Another process may have been quicker. */
    if ((rc = read_version(&version, db, count)) < 0)
        return rc;

    db->was_upgraded = version > 0 && version < count;
    for (int64_t i = version; i < count; i++) {
        if ((rc = prov__db_script(db, steps[i].sql)) < 0)
            return rc;
        if (steps[i].finish && (rc = steps[i].finish(db)) < 0)
            return rc;
    }
    snprintf(stamp, sizeof stamp, "PRAGMA application_id = %d; PRAGMA user_version = %d",
             APPLICATION_ID, count);
    return prov__db_script(db, stamp);
}

static int stand_in_for_steps(prov__db *db, const prov__migration *steps, int count)
{
    int64_t version;
    int rc;

    if ((rc = read_version(&version, db, count)) < 0)
        return rc;

    for (int64_t i = version; i < count; i++) {
        if (version == 0 || steps[i].finish)
            return prov__fail(PROV_EREADONLY,
                              "the store '%s' has the older format version %" PRId64
                              "; open it once with write access to upgrade it",
                              db->name, version);
        if ((rc = prov__stand_ins_add(db, steps[i].sql)) < 0)
            return rc;
    }
    prov__stand_ins_follow(db, version);
    return PROV_OK;
}

int prov__migrate(prov__db *db, const prov__migration *steps, int count)
{
    int64_t version;
    int rc = read_version(&version, db, count);

    if (rc < 0 || version == count)
        return rc;

    if (db->read_only) {
        sqlite3_db_config(db->handle, SQLITE_DBCONFIG_ENABLE_FKEY, 0, NULL);
        if ((rc = prov__db_begin(db, PROV__READ)) < 0)
            return rc;
        rc = stand_in_for_steps(db, steps, count);
    } else {
        if ((rc = prov__db_begin(db, PROV__DURABLE)) < 0)
            return rc;
        rc = run_steps(db, steps, count);
    }
    return prov__db_end(db, rc);
}
