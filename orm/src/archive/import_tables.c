#include "archive/import_tables.h"

#include <inttypes.h>

#include "base/error.h"
#include "graph/group.h"
#include "node/computer.h"
#include "node/handle.h"
#include "node/remarks.h"
#include "node/user.h"

/* The part of one of SQLite's extended result codes that gives its kind. */
#define PRIMARY_CODE_MASK 0xFF

typedef struct table {
    const char *row_name; /* for messages */
    const char *select;   /* from the archive: a row's id there, and then the values for `insert` */

    /* Adds the row to the store. Its values start at the column `first`. */
    int (*insert)(prov_store *store, const prov__rows *row, int first);

    /* Only if other tables refer to these rows. */
    const char *find_id; /* in the store, by the first of the values */
    const char *note_id; /* in the archive: its id, and ours */
} table;

enum {
    THEIR_ID_COLUMN,
    FIRST_VALUE_COLUMN
};

/* clang-format off */

/* An archive's columns may hold anything, whatever their declared types. */
#define AS_TEXT(column) " coalesce(CAST(" column " AS TEXT), '')"
#define AS_OBJECT(column)                                                                          \
    " iif(json_valid(" column ") AND json_type(" column ") = 'object', " column ", '{}')"

/* The name of a plugin, without AiiDA's prefix if it is among those that we have built in. */
#define AS_PLUGIN(column, built_in)                                                                \
    " iif(" AS_TEXT(column) " IN (" built_in "),"                                                  \
    " replace(" AS_TEXT(column) ", 'core.', '')," AS_TEXT(column) ")"

static const table users = {
    .row_name = "user",
    .select = "SELECT id,"
              AS_TEXT("email") ","
              AS_TEXT("first_name") ","
              AS_TEXT("last_name") ","
              AS_TEXT("institution")
              " FROM db_dbuser",
    .insert = prov__user_import,
    .find_id = "SELECT id FROM user WHERE email = ?1",
    .note_id = "REPLACE INTO known_user VALUES (?1, ?2)",
};

/* AiiDA has its own names for our built-in plugins, and for two of the settings. */
static const table computers = {
    .row_name = "computer",
    .select = "SELECT id, prov_uuid_of(uuid),"
              AS_TEXT("label") ","
              AS_TEXT("hostname") ","
              AS_TEXT("description") ","
              AS_PLUGIN("scheduler_type", "'core.direct', 'core.slurm'") ","
              AS_PLUGIN("transport_type", "'core.local', 'core.ssh'") ","
              " json_patch(prov_settings, json_object("
              "     'workdir', NULL, 'work_dir', prov_settings ->> 'workdir',"
              "     'prepend_text', NULL, 'prepend', nullif(prov_settings ->> 'prepend_text', '')))"
              " FROM (SELECT" AS_OBJECT("metadata") " AS prov_settings, * FROM db_dbcomputer)",
    .insert = prov__computer_import,
    .find_id = "SELECT id FROM computer WHERE uuid = ?1",
    .note_id = "REPLACE INTO known_computer VALUES (?1, ?2)",
};

/* The joins below are LEFT JOINs, so that a row that refers to nothing is refused, and not lost. */

static const table groups = {
    .row_name = "group",
    .select = "SELECT id, prov_uuid_of(uuid),"
              AS_TEXT("label") ","
              AS_TEXT("type_string") ","
              " prov_time_of(time), known_user.ours,"
              AS_TEXT("description") ","
              AS_OBJECT("extras")
              " FROM db_dbgroup"
              " LEFT JOIN known_user ON known_user.theirs = user_id",
    .insert = prov__group_import,
    .find_id = "SELECT id FROM node_group WHERE uuid = ?1",
    .note_id = "REPLACE INTO known_group VALUES (?1, ?2)",
};

static const table members = {
    .row_name = "member of a group",
    .select = "SELECT id, known_node.ours, known_group.ours"
              " FROM db_dbgroup_dbnodes"
              " LEFT JOIN known_node ON known_node.theirs = dbnode_id"
              " LEFT JOIN known_group ON known_group.theirs = dbgroup_id",
    .insert = prov__member_import,
};

/* An unknown user becomes -1, which is refused. With NULL, the row would pass as a log record. */
static const table comments = {
    .row_name = "comment",
    .select = "SELECT id, known_node.ours, prov_uuid_of(uuid),"
              " prov_time_of(ctime), prov_time_of(mtime), coalesce(known_user.ours, -1),"
              AS_TEXT("content")
              " FROM db_dbcomment"
              " LEFT JOIN known_node ON known_node.theirs = dbnode_id"
              " LEFT JOIN known_user ON known_user.theirs = user_id",
    .insert = prov__comment_import,
};

static const table log_records = {
    .row_name = "log record",
    .select = "SELECT id, known_node.ours, prov_uuid_of(uuid), prov_time_of(time),"
              AS_TEXT("message") ","
              AS_TEXT("loggername") ","
              AS_TEXT("levelname") ","
              AS_OBJECT("metadata")
              " FROM db_dblog"
              " LEFT JOIN known_node ON known_node.theirs = dbnode_id",
    .insert = prov__log_record_import,
};

/* clang-format on */

static int fail_incomplete(const prov__import *import, const table *source, const prov__rows *row)
{
    return prov__fail(PROV_ECORRUPT, "cannot import '%s': %s number %" PRId64 " is incomplete",
                      import->archive.path, source->row_name,
                      prov__column_int(row, THEIR_ID_COLUMN));
}

/* *out is 0 if the store has no such row. */
static int find_our_id(int64_t *out, prov__import *import, const table *source,
                       const prov__rows *row)
{
    sqlite3_value *identity = sqlite3_column_value(row->statement, FIRST_VALUE_COLUMN);
    prov__rows ours = prov__query(PROV__DB(import->store), source->find_id, NULL);
    int rc = ours.error;

    *out = 0;
    if (rc == PROV_OK && sqlite3_bind_value(ours.statement, 1, identity) != SQLITE_OK)
        rc = prov__fail_memory();
    if (rc == PROV_OK && prov__rows_next(&ours))
        *out = prov__column_int(&ours, 0);
    return prov__rows_finish(&ours, rc);
}

static int note_our_id(prov__import *import, const table *source, const prov__rows *row)
{
    int64_t their_id = prov__column_int(row, THEIR_ID_COLUMN);
    int64_t our_id;
    int rc;

    if ((rc = find_our_id(&our_id, import, source, row)) < 0)
        return rc;
    /* INSERT OR IGNORE passes over a row that lacks a value, as it does over one that we have. */
    if (our_id == 0)
        return fail_incomplete(import, source, row);

    rc = prov__execute(&import->archive.db, source->note_id,
                       PROV__ARGS(arg_int(their_id), arg_int(our_id)));
    /* The table is our own, so a failure is not the archive's fault. */
    return rc < 0 ? PROV_EIO : PROV_OK;
}

static int import_row(int64_t *added, prov__import *import, const table *source,
                      const prov__rows *row)
{
    prov__db *db = PROV__DB(import->store);
    int rc;

    if ((rc = source->insert(import->store, row, FIRST_VALUE_COLUMN)) < 0) {
        if ((sqlite3_errcode(db->handle) & PRIMARY_CODE_MASK) == SQLITE_CONSTRAINT)
            return fail_incomplete(import, source, row);
        return rc;
    }
    if (added)
        *added += sqlite3_changes(db->handle);

    if (!source->find_id)
        return PROV_OK;
    return note_our_id(import, source, row);
}

/* Counts the new rows in *added, unless that is NULL. */
static int import_table(int64_t *added, prov__import *import, const table *source)
{
    prov__rows rows = prov__query(&import->archive.db, source->select, NULL);
    int rc = PROV_OK;

    while (rc == PROV_OK && prov__rows_next(&rows))
        rc = import_row(added, import, source, &rows);
    return prov__rows_finish(&rows, rc);
}

int prov__import_users(prov__import *import)
{
    return import_table(NULL, import, &users);
}

int prov__import_computers(prov__import *import)
{
    return import_table(&import->added.computers, import, &computers);
}

int prov__import_groups(prov__import *import)
{
    int rc;

    if ((rc = import_table(&import->added.groups, import, &groups)) < 0)
        return rc;
    return import_table(NULL, import, &members);
}

int prov__import_remarks(prov__import *import)
{
    int rc;

    if ((rc = import_table(&import->added.comments, import, &comments)) < 0)
        return rc;
    return import_table(&import->added.logs, import, &log_records);
}
