/* An import from start to end, and its smaller tables. */
#include "archive/import.h"
#include "base/error.h"
#include "store/lock.h"
#include "value/value.h"
#include <inttypes.h>

#define TEXT(column) "coalesce(CAST(" column " AS TEXT), '')"
#define OBJECT(column)                                                                             \
    "iif(json_valid(" column ") AND json_type(" column ") = 'object', " column ", '{}')"

/* As in AiiDA, a name that is taken gets a number. */
#define FREE_NAME(table)                                                                           \
    "(WITH RECURSIVE try (n, name) AS (SELECT 0, ?2 UNION ALL SELECT n + 1, printf('%s (Imported " \
    "#%d)', ?2, n) FROM try WHERE name IN (SELECT name FROM " table "))"                           \
    " SELECT name FROM try ORDER BY n DESC LIMIT 1)"

/* `select` gives their id, and then the values for `insert`, of which the first identifies the row.
 */
typedef struct table {
    const char *name, *select, *insert;
    const char *find, *note; /* our id, and keeping it; NULL if nothing names these rows */
} table;

static const table users = {"user",
                            "SELECT id, " TEXT("email") ", " TEXT("first_name") ", " TEXT(
                                "last_name") ", " TEXT("institution") " FROM db_dbuser",
                            "INSERT OR IGNORE INTO user VALUES (NULL, ?1, ?2, ?3, ?4)",
                            "SELECT id FROM user WHERE email = ?1",
                            "REPLACE INTO known_user VALUES (?1, ?2)"};

static const table computers = {
    "computer",
    "SELECT id, prov_uuid_of(uuid), " TEXT("label") ", " TEXT("hostname") ", " TEXT(
        "description") ", " TEXT("scheduler_type") ", " TEXT("transport_type") ", " OBJECT("metadat"
                                                                                           "a") " F"
                                                                                                "RO"
                                                                                                "M "
                                                                                                "db"
                                                                                                "_d"
                                                                                                "bc"
                                                                                                "om"
                                                                                                "pu"
                                                                                                "te"
                                                                                                "r",
    "INSERT OR IGNORE INTO computer VALUES (NULL, ?1, " FREE_NAME(
        "computer") ", ?3, ?4, iif(?5 IN ('core.direct', 'core.slurm'), substr(?5, 6), ?5),"
                    " iif(?6 IN ('core.local', 'core.ssh'), substr(?6, 6), ?6),"
                    " json_patch(?7, json_object('workdir', NULL, 'work_dir', ?7 ->> 'workdir', "
                    "'prepend_text', NULL, 'prepend', nullif(?7 ->> 'prepend_text', ''))))",
    "SELECT id FROM computer WHERE uuid = ?1", "REPLACE INTO known_computer VALUES (?1, ?2)"};

static const table groups = {
    "group",
    "SELECT id, prov_uuid_of(uuid), " TEXT("label") ", " TEXT(
        "type_string") ", prov_time_of(time), ours, " TEXT("description") ", " OBJECT("extras") " F"
                                                                                                "RO"
                                                                                                "M "
                                                                                                "db"
                                                                                                "_d"
                                                                                                "bg"
                                                                                                "ro"
                                                                                                "up"
                                                                                                " L"
                                                                                                "EF"
                                                                                                "T "
                                                                                                "JO"
                                                                                                "IN"
                                                                                                " k"
                                                                                                "no"
                                                                                                "wn"
                                                                                                "_u"
                                                                                                "se"
                                                                                                "r "
                                                                                                "ON"
                                                                                                " t"
                                                                                                "he"
                                                                                                "ir"
                                                                                                "s "
                                                                                                "= "
                                                                                                "us"
                                                                                                "er"
                                                                                                "_i"
                                                                                                "d",
    "INSERT OR IGNORE INTO node_group VALUES (NULL, ?1, " FREE_NAME(
        "node_group") ", ?3, ?4, ?5, ?6, ?7)",
    "SELECT id FROM node_group WHERE uuid = ?1", "REPLACE INTO known_group VALUES (?1, ?2)"};

static const table members = {
    "member of a group",
    "SELECT id, n.ours, g.ours FROM db_dbgroup_dbnodes LEFT JOIN known_node AS n ON n.theirs = "
    "dbnode_id LEFT JOIN known_group AS g ON g.theirs = dbgroup_id",
    "INSERT INTO member VALUES (?1, ?2) ON CONFLICT DO NOTHING", NULL, NULL};

static const table comments = {
    "comment",
    "SELECT id, n.ours, prov_uuid_of(uuid), prov_time_of(ctime), prov_time_of(mtime), "
    "coalesce(u.ours, -1), " TEXT(
        "content") " FROM db_dbcomment LEFT JOIN known_node AS n ON n.theirs = dbnode_id LEFT JOIN "
                   "known_user AS u ON u.theirs = user_id",
    "INSERT INTO remark VALUES (?1, ?2, ?3, ?4, ?5, ?6, NULL, NULL, NULL) ON CONFLICT DO NOTHING",
    NULL, NULL};

static const table logs = {
    "log record",
    "SELECT id, ours, prov_uuid_of(uuid), prov_time_of(time), " TEXT("message") ", " TEXT(
        "loggername") ", " TEXT("levelname") ", " OBJECT("metadata") " FROM db_dblog LEFT JOIN "
                                                                     "known_node ON theirs = "
                                                                     "dbnode_id",
    "INSERT INTO remark VALUES (?1, ?2, ?3, ?3, NULL, ?4, ?5, ?6, ?7) ON CONFLICT DO NOTHING", NULL,
    NULL};

static int note_id(prov__import *import, const table *t, const prov__rows *theirs)
{
    prov__rows ours = prov__query(PROV__DB(import->store), t->find, NULL);
    int rc = ours.error < 0 ||
                     sqlite3_bind_value(ours.statement, 1,
                                        sqlite3_column_value(theirs->statement, 1)) == SQLITE_OK
                 ? prov__next(&ours)
                 : prov__fail_memory();

    if (rc > 0)
        rc = prov__execute(&import->archive.db, t->note,
                           PROV__ARGS(arg_int(prov__column_int(theirs, 0)),
                                      arg_int(prov__column_int(&ours, 0)))) < 0
                 ? PROV_EIO
                 : 1;
    prov__finish(&ours);
    return rc;
}

static int import_table(int64_t *count, prov__import *import, const table *t)
{
    prov__db *db = PROV__DB(import->store);
    prov__rows rows = prov__query(&import->archive.db, t->select, NULL);
    int rc;

    while ((rc = prov__next(&rows)) > 0) {
        rc = prov__execute_with_row(db, t->insert, &rows, 1);
        *count += rc == PROV_OK ? sqlite3_changes(db->handle) : 0;
        if (rc < 0 ? sqlite3_errcode(db->handle) % 256 == SQLITE_CONSTRAINT
                   : t->find && (rc = note_id(import, t, &rows)) == 0)
            rc =
                prov__fail(PROV_ECORRUPT, "cannot import '%s': %s number %" PRId64 " is incomplete",
                           import->archive.path, t->name, prov__column_int(&rows, 0));
        if (rc < 0)
            break;
    }
    prov__finish(&rows);
    return rc;
}

static int import_all(prov__import *i)
{
    int64_t ignored = 0;
    int rc;

    if ((rc = prov__query_int(&i->first, PROV__DB(i->store),
                              "SELECT coalesce(max(id), 0) + 1 FROM node", NULL)) < 0 ||
        (rc = import_table(&ignored, i, &users)) < 0 ||
        (rc = import_table(&i->computers, i, &computers)) < 0 || (rc = prov__import_nodes(i)) < 0 ||
        (rc = prov__import_links(i)) < 0 || (rc = import_table(&i->groups, i, &groups)) < 0 ||
        (rc = import_table(&ignored, i, &members)) < 0 ||
        (rc = import_table(&i->comments, i, &comments)) < 0 ||
        (rc = import_table(&i->logs, i, &logs)) < 0)
        return rc;
    return prov__unpack_publish(&i->archive);
}

int prov_store_import(char **json, prov_store *store, const char *path)
{
    prov__import i = {.store = store, .archive = {.store = store, .path = path}};
    int rc;

    if (!json || !store || !path)
        return prov__fail_null();
    *json = NULL;
    if ((rc = prov__contents_hold(&store->core)) < 0)
        return rc;
    (void)prov__db_script(
        PROV__DB(store),
        "PRAGMA cache_size = -24000"); /* the index of hashes is written all over */
    if ((rc = prov__unpack(&i.archive)) == PROV_OK &&
        (rc = prov__txn_begin(store, PROV__DURABLE)) == PROV_OK)
        rc = prov__txn_end(store, import_all(&i));
    sqlite3_exec(PROV__DB(store)->handle, "PRAGMA cache_size = -2000", NULL, NULL, NULL);
    prov__unpacked_close(&i.archive);
    prov__contents_release(&store->core);
    return prov__value_hand_over(
        json,
        json_pack("{sI sI sI sI sI sI sI sI}", "nodes", (json_int_t)i.nodes, "links",
                  (json_int_t)i.links, "files", (json_int_t)i.archive.files, "computers",
                  (json_int_t)i.computers, "groups", (json_int_t)i.groups, "comments",
                  (json_int_t)i.comments, "logs", (json_int_t)i.logs, "known", (json_int_t)i.known),
        rc);
}
