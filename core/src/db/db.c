#include "db/db.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/clock.h"
#include "base/error.h"
#include "db/row_values.h"
#include "db/vfs.h"

enum {
    /* Folding the log into the database costs two syncs, more than a whole cache hit. A short log
     * is cheaper to leave for the next process to read. */
    WAL_FRAMES_LEFT_AT_CLOSE = 240,
    WAL_FRAMES_BEFORE_CHECKPOINT = 8000
};

static int wait_for_lock(void *context, int attempt)
{
    prov__db *db = context;

    if (attempt == 0)
        db->waiting_since = prov__elapsed();
    if (prov__elapsed() - db->waiting_since >= db->timeout)
        return 0;
    prov__back_off(attempt);
    return 1;
}

static int after_commit(void *context, sqlite3 *handle, const char *schema, int frames)
{
    ((prov__db *)context)->wal_frames = frames;
    if (frames >= WAL_FRAMES_BEFORE_CHECKPOINT)
        sqlite3_wal_checkpoint(handle, schema);
    return SQLITE_OK;
}

int prov__db_open(prov__db *db, const char *path, const char *name, int flags, int64_t timeout)
{
    const char *vfs;
    int code;

    db->name = name;
    db->timeout = timeout;
    db->opener = getpid();
    db->read_only = flags & SQLITE_OPEN_READONLY;
    db->sync_now = true;
    if ((code = prov__vfs_name(&vfs)) != SQLITE_OK)
        return prov__db_fail(db, code);
    if ((code = sqlite3_open_v2(path, &db->handle, flags | SQLITE_OPEN_NOMUTEX, vfs)) != SQLITE_OK)
        return prov__db_fail(db, code);

    sqlite3_extended_result_codes(db->handle, 1);
    sqlite3_busy_handler(db->handle, wait_for_lock, db);
    sqlite3_wal_hook(db->handle, after_commit, db);
    sqlite3_db_config(db->handle, SQLITE_DBCONFIG_ENABLE_FKEY, 1, NULL);
    sqlite3_db_config(db->handle, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, NULL);
    return prov__db_add_functions(db);
}

int prov__db_fold_log(prov__db *db)
{
    db->wal_frames = WAL_FRAMES_LEFT_AT_CLOSE;
    return prov__db_script(db, "PRAGMA wal_checkpoint(TRUNCATE)");
}

void prov__db_close(prov__db *db)
{
    if (!db->handle)
        return;
    for (size_t i = 0; i < PROV__STATEMENT_SLOTS; i++)
        sqlite3_finalize(db->cache[i].statement);
    sqlite3_db_config(db->handle, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE,
                      db->wal_frames < WAL_FRAMES_LEFT_AT_CLOSE, NULL);
    sqlite3_close_v2(db->handle);
    memset(db, 0, sizeof *db);
}

int prov__db_fail(prov__db *db, int code)
{
    const char *cause = db->handle ? sqlite3_errmsg(db->handle) : sqlite3_errstr(code);
    int system = db->handle ? sqlite3_system_errno(db->handle) : 0;

    if (db->handle && db->opener != getpid())
        return prov__fail(PROV_ESTATE,
                          "the store '%s' was opened before fork(); open it again in this process",
                          db->name);
    if (db->is_archive && (code & 0xFF) == SQLITE_TOOBIG)
        return prov__fail(PROV_ELIMIT,
                          "a value in the archive '%s' is larger than the limit of 256 MiB",
                          db->name);
    if (db->is_archive && (code & 0xFF) != SQLITE_NOMEM && (code & 0xFF) != SQLITE_FULL &&
        (code & 0xFF) != SQLITE_IOERR)
        return prov__fail(PROV_ECORRUPT, "the archive '%s' is damaged (%s); get it again", db->name,
                          cause);
    switch (code & 0xFF) {
    case SQLITE_NOMEM:
        return prov__fail_memory();
    case SQLITE_BUSY:
    case SQLITE_LOCKED:
        return prov__fail(PROV_EBUSY,
                          "the store '%s' is locked by another program; wait for it or stop it",
                          db->name);
    case SQLITE_READONLY:
        return prov__fail(PROV_EREADONLY,
                          "the store '%s' is read-only; get write access to it, or use a copy",
                          db->name);
    case SQLITE_CORRUPT:
    case SQLITE_NOTADB:
        return prov__fail(PROV_ECORRUPT, "the store '%s' is damaged (%s); restore it from a backup",
                          db->name, cause);
    case SQLITE_TOOBIG:
        return prov__fail(PROV_ELIMIT, "a value is too large for the store; keep it in a file");
    case SQLITE_FULL:
        system = ENOSPC;
        break;
    case SQLITE_IOERR:
    case SQLITE_CANTOPEN:
        if (code == SQLITE_IOERR_NOMEM)
            return prov__fail_memory();
        break;
    default:
        system = 0;
    }
    if (system && system != ENOENT)
        return prov__negative(prov_error_from_errno(system, "cannot use the store '%s'", db->name));
    return prov__fail(
        PROV_EIO, "cannot use the store '%s': %s%s", db->name, cause,
        (code & 0xFF) == SQLITE_IOERR ? "; check the disk, its free space and your quota" : "");
}

int prov__db_script(prov__db *db, const char *sql)
{
    int code = sqlite3_exec(db->handle, sql, NULL, NULL, NULL);

    return code == SQLITE_OK ? PROV_OK : prov__db_fail(db, code);
}

static int bind(sqlite3_stmt *statement, const prov__arg *args)
{
    int code = SQLITE_OK;

    for (int i = 1; args && args->type && code == SQLITE_OK; i++, args++) {
        if (args->type == SQLITE_INTEGER)
            code = sqlite3_bind_int64(statement, i, args->number);
        else if (args->type == SQLITE_TEXT)
            code = sqlite3_bind_text(statement, i, args->bytes, -1, SQLITE_STATIC);
        else if (args->type == SQLITE_BLOB)
            code = sqlite3_bind_blob64(statement, i, args->bytes, (sqlite3_uint64)args->number,
                                       SQLITE_STATIC);
        else
            code = sqlite3_bind_null(statement, i);
    }
    return code;
}

static prov__rows start(prov__db *db, sqlite3_stmt **slot, const char *sql, const prov__arg *args)
{
    prov__rows rows = {.db = db, .statement = slot ? *slot : NULL, .owned = !slot};
    int code = SQLITE_OK;

    if (!db->handle) {
        rows.error = prov__fail(PROV_ESTATE, "the store has been closed");
        return rows;
    }
    if (!rows.statement)
        code = sqlite3_prepare_v3(db->handle, sql, -1, slot ? SQLITE_PREPARE_PERSISTENT : 0,
                                  &rows.statement, NULL);
    if (slot)
        *slot = rows.statement;
    if (code == SQLITE_OK)
        code = bind(rows.statement, args);
    if (code != SQLITE_OK)
        rows.error = prov__db_fail(db, code);
    return rows;
}

prov__rows prov__query_once(prov__db *db, const char *sql, const prov__arg *args)
{
    return start(db, NULL, sql, args);
}

static bool is_between_snapshots(const prov__db *db)
{
    return sqlite3_get_autocommit(db->handle) &&
           sqlite3_txn_state(db->handle, NULL) == SQLITE_TXN_NONE;
}

prov__rows prov__query(prov__db *db, const char *sql, const prov__arg *args)
{
    if (db->before_snapshot && is_between_snapshots(db)) {
        int rc = db->before_snapshot(db);

        if (rc < 0)
            return (prov__rows){.db = db, .error = rc};
    }

    size_t home = (size_t)((uintptr_t)sql * UINT64_C(0x9E3779B97F4A7C15) >> 40);
    for (size_t probe = 0; probe < 16; probe++) {
        size_t i = (home + probe) % PROV__STATEMENT_SLOTS;

        if (db->cache[i].sql && db->cache[i].sql != sql)
            continue;
        if (sqlite3_stmt_busy(db->cache[i].statement))
            break; /* a caller further up is still reading it */
        db->cache[i].sql = sql;
        return start(db, &db->cache[i].statement, sql, args);
    }
    return start(db, NULL, sql, args);
}

int prov__next(prov__rows *rows)
{
    int code;

    if (rows->error < 0)
        return rows->error;
    code = sqlite3_step(rows->statement);
    if (code == SQLITE_ROW || code == SQLITE_DONE)
        return code == SQLITE_ROW;
    return rows->error = prov__negative(prov__db_fail(rows->db, code));
}

void prov__finish(prov__rows *rows)
{
    if (rows->owned)
        sqlite3_finalize(rows->statement);
    else
        sqlite3_reset(rows->statement);
    rows->statement = NULL;
}

bool prov__rows_next(prov__rows *rows)
{
    return prov__next(rows) > 0;
}

int prov__rows_finish(prov__rows *rows, int rc)
{
    prov__finish(rows);
    return rc < 0 ? rc : rows->error;
}

int64_t prov__column_int(const prov__rows *rows, int column)
{
    return sqlite3_column_int64(rows->statement, column);
}

const char *prov__column_text(const prov__rows *rows, int column)
{
    return (const char *)sqlite3_column_text(rows->statement, column);
}

bool prov__column_blob(void *out, size_t size, const prov__rows *rows, int column)
{
    const void *bytes = sqlite3_column_blob(rows->statement, column);

    if (!bytes || (size_t)sqlite3_column_bytes(rows->statement, column) != size)
        return false;
    memcpy(out, bytes, size);
    return true;
}

int prov__execute(prov__db *db, const char *sql, const prov__arg *args)
{
    prov__rows rows = prov__query(db, sql, args);
    int rc;

    while ((rc = prov__next(&rows)) > 0)
        continue;
    prov__finish(&rows);
    return rc;
}

int prov__execute_with_row(prov__db *db, const char *sql, const prov__rows *row, int first)
{
    prov__rows rows = prov__query(db, sql, NULL);
    int rc = rows.error;

    for (int i = first; i < sqlite3_column_count(row->statement) && rc == PROV_OK; i++)
        if (sqlite3_bind_value(rows.statement, i - first + 1,
                               sqlite3_column_value(row->statement, i)) != SQLITE_OK)
            rc = prov__fail_memory();
    rc = rc < 0 ? rc : prov__next(&rows);
    prov__finish(&rows);
    return rc;
}

int prov__query_integer(int64_t *out, prov__db *db, const char *sql, const prov__arg *args)
{
    prov__rows rows = prov__query(db, sql, args);

    *out = prov__rows_next(&rows) ? prov__column_int(&rows, 0) : 0;
    return prov__rows_finish(&rows, PROV_OK);
}

int prov__query_exists(bool *out, prov__db *db, const char *sql, const prov__arg *args)
{
    prov__rows rows = prov__query(db, sql, args);

    *out = prov__rows_next(&rows);
    return prov__rows_finish(&rows, PROV_OK);
}

int prov__query_int(int64_t *out, prov__db *db, const char *sql, const prov__arg *args)
{
    prov__rows rows = prov__query(db, sql, args);
    int rc = prov__next(&rows);

    if (out)
        *out = rc > 0 ? prov__column_int(&rows, 0) : 0;
    prov__finish(&rows);
    return rc;
}

int prov__ids_add(prov__ids *ids, int64_t id)
{
    int rc = PROV__RESERVE(ids);

    if (rc == PROV_OK)
        ids->items[ids->count++] = id;
    return rc;
}

void prov__ids_clear(prov__ids *ids)
{
    free(ids->items);
    *ids = (prov__ids){0};
}

int prov__query_ids(prov__ids *out, prov__db *db, const char *sql, const prov__arg *args)
{
    prov__rows rows = prov__query(db, sql, args);
    int rc;

    while ((rc = prov__next(&rows)) > 0 &&
           (rc = prov__ids_add(out, prov__column_int(&rows, 0))) == 0)
        continue;
    prov__finish(&rows);
    return rc;
}

/* SQLite rolls the whole transaction back by itself after some failures, such as a full disk. */
static int check_not_abandoned(prov__db *db)
{
    if (db->depth > 0 && sqlite3_get_autocommit(db->handle))
        return prov__fail(PROV_ESTATE, "an earlier failure has undone this whole batch; "
                                       "roll it back and start again");
    return PROV_OK;
}

static int begin_outermost(prov__db *db, prov__access access)
{
    bool sync = db->sync_always || access == PROV__DURABLE;
    int rc;

    if (access == PROV__READ)
        return prov__execute(db, "BEGIN", NULL);
    if (db->read_only)
        return prov__db_fail(db, SQLITE_READONLY);
    if (sync != db->sync_now) {
        rc =
            prov__db_script(db, sync ? "PRAGMA synchronous = FULL" : "PRAGMA synchronous = NORMAL");
        if (rc < 0)
            return rc;
        db->sync_now = sync;
    }
    return prov__execute(db, "BEGIN IMMEDIATE", NULL);
}

int prov__db_begin(prov__db *db, prov__access access)
{
    int rc = check_not_abandoned(db);

    if (rc == PROV_OK)
        rc = db->depth ? prov__execute(db, "SAVEPOINT inner", NULL) : begin_outermost(db, access);
    /* Out of memory, SQLite may report a failure and yet have begun. */
    if (rc < 0 && db->depth == 0 && db->handle && !sqlite3_get_autocommit(db->handle))
        sqlite3_exec(db->handle, "ROLLBACK", NULL, NULL, NULL);
    db->depth += rc == PROV_OK;
    return rc;
}

int prov__db_end(prov__db *db, int rc)
{
    bool outermost = db->depth == 1;
    int outcome = rc < 0 ? rc : check_not_abandoned(db);

    if (outcome >= 0)
        outcome = prov__execute(db, outermost ? "COMMIT" : "RELEASE inner", NULL);
    /* If only the inner part cannot be undone, all must go: it may not be committed. */
    if (outcome < 0 && (outermost || sqlite3_exec(db->handle, "ROLLBACK TO inner; RELEASE inner",
                                                  NULL, NULL, NULL) != SQLITE_OK))
        sqlite3_exec(db->handle, "ROLLBACK", NULL, NULL, NULL);
    db->depth--;
    return outcome < 0 ? outcome : rc;
}
