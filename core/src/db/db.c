#include "db/db.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/array.h"
#include "base/clock.h"
#include "base/error.h"
#include "base/guard.h"
#include "base/host_state.h"
#include "db/functions.h"
#include "db/vfs.h"

enum {
    /* Folding the log into the database costs two syncs, more than a whole cache hit. A short log
     * is cheaper to leave for the next process to read. */
    WAL_FRAMES_LEFT_AT_CLOSE = 240,
    WAL_BYTES_LEFT_AT_CLOSE = 1 << 20,
    WAL_FRAMES_BEFORE_CHECKPOINT = 8000
};

/* How many slots of the cache a statement may be in. With all of them taken, it is not cached. */
#define SLOTS_TRIED 16

/* ---- Opening and closing ---- */

/* SQLite's busy handler: true to try again. */
static int wait_for_lock(void *context, int attempt)
{
    prov__db *db = context;

    if (attempt == 0)
        db->waiting_since = prov__elapsed();
    if (prov__elapsed() - db->waiting_since >= db->timeout)
        return false;
    prov__back_off(attempt);
    return true;
}

static int after_commit(void *context, sqlite3 *handle, const char *schema, int frames)
{
    prov__db *db = context;

    db->wal_frames = frames;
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
    db->sync_now = true; /* SQLite's default */

    if ((code = prov__vfs_name(&vfs)) != SQLITE_OK)
        return prov__db_fail(db, code);
    if ((code = sqlite3_open_v2(path, &db->handle, flags | SQLITE_OPEN_NOMUTEX, vfs)) != SQLITE_OK)
        return prov__db_fail(db, code);

    sqlite3_extended_result_codes(db->handle, 1);
    sqlite3_busy_handler(db->handle, wait_for_lock, db);
    sqlite3_wal_hook(db->handle, after_commit, db);
    sqlite3_db_config(db->handle, SQLITE_DBCONFIG_ENABLE_FKEY, 1, NULL);
    sqlite3_db_config(db->handle, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, NULL);
    if ((code = prov__db_add_functions(db->handle)) != SQLITE_OK)
        return prov__db_fail(db, code);
    return PROV_OK;
}

int prov__db_fold_log(prov__db *db)
{
    db->wal_frames = WAL_FRAMES_LEFT_AT_CLOSE; /* so that closing removes the emptied log */
    return prov__db_script(db, "PRAGMA wal_checkpoint(TRUNCATE)");
}

/* Its file may be much longer than its frames, as after a large transaction was rolled back. */
static bool has_short_log(const prov__db *db)
{
    sqlite3_file *log = NULL;
    sqlite3_int64 size = 0;

    sqlite3_file_control(db->handle, NULL, SQLITE_FCNTL_JOURNAL_POINTER, (void *)&log);
    if (log && log->pMethods)
        log->pMethods->xFileSize(log, &size);
    return db->wal_frames < WAL_FRAMES_LEFT_AT_CLOSE && size < WAL_BYTES_LEFT_AT_CLOSE;
}

void prov__db_close(prov__db *db)
{
    if (!db->handle)
        return;

    for (size_t i = 0; i < PROV__STATEMENT_SLOTS; i++)
        sqlite3_finalize(db->cache[i].statement);

    /* A child of fork() must not touch its parent's files. */
    bool leave_log = db->opener != getpid() || has_short_log(db);
    sqlite3_db_config(db->handle, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, leave_log, NULL);
    sqlite3_close_v2(db->handle);
    memset(db, 0, sizeof *db);
}

/* ---- Errors ---- */

/* An extended result code has the plain one in its low byte. */
static int primary_code(int code)
{
    return code & 0xFF;
}

static const char *cause_of(const prov__db *db, int code)
{
    return db->handle ? sqlite3_errmsg(db->handle) : sqlite3_errstr(code);
}

/* Whether the fault lies with the machine, and so says nothing about the database. */
static bool is_system_failure(int code)
{
    int primary = primary_code(code);

    return primary == SQLITE_NOMEM || primary == SQLITE_FULL || primary == SQLITE_IOERR;
}

static int fail_in_archive(const prov__db *db, int code)
{
    if (primary_code(code) == SQLITE_TOOBIG)
        return prov__fail(PROV_ELIMIT,
                          "a value in the archive '%s' is larger than the limit of 256 MiB",
                          db->name);
    return prov__fail(PROV_ECORRUPT, "the archive '%s' is damaged (%s); get it again", db->name,
                      cause_of(db, code));
}

static int fail_with_errno(const prov__db *db, int value)
{
    return prov__negative(prov_error_from_errno(value, "cannot use the store '%s'", db->name));
}

static int fail_with_cause(const prov__db *db, int code)
{
    bool is_io = primary_code(code) == SQLITE_IOERR;
    const char *remedy = is_io ? "; check the disk, its free space and your quota" : "";

    return prov__fail(PROV_EIO, "cannot use the store '%s': %s%s", db->name, cause_of(db, code),
                      remedy);
}

static int fail_on_file(const prov__db *db, int code)
{
    int system_error = db->handle ? sqlite3_system_errno(db->handle) : 0;

    if (code == SQLITE_IOERR_NOMEM)
        return prov__fail_memory();
    /* ENOENT would become PROV_ENOTFOUND, which callers take for a missing node or content. */
    if (system_error != 0 && system_error != ENOENT)
        return fail_with_errno(db, system_error);
    return fail_with_cause(db, code);
}

int prov__db_fail(prov__db *db, int code)
{
    if (db->handle && db->opener != getpid())
        return prov__fail(PROV_ESTATE,
                          "the store '%s' was opened before fork(); open it again in this process",
                          db->name);
    if (db->is_archive && !is_system_failure(code))
        return fail_in_archive(db, code);

    switch (primary_code(code)) {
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
                          db->name, cause_of(db, code));
    case SQLITE_TOOBIG:
        return prov__fail(PROV_ELIMIT, "a value is too large for the store; keep it in a file");
    case SQLITE_FULL:
        return fail_with_errno(db, ENOSPC);
    case SQLITE_IOERR:
    case SQLITE_CANTOPEN:
        return fail_on_file(db, code);
    default:
        return fail_with_cause(db, code);
    }
}

/* ---- Statements ---- */

int prov__db_script(prov__db *db, const char *sql)
{
    PROV__SET_HOST_ASIDE(host);
    int rc;

    if ((rc = prov__guard_enter(&db->guard)) < 0)
        return rc;

    int code = sqlite3_exec(db->handle, sql, NULL, NULL, NULL);
    if (code != SQLITE_OK)
        rc = prov__db_fail(db, code);
    prov__guard_leave(&db->guard);
    return rc;
}

static int bind_one(sqlite3_stmt *statement, int number, const prov__arg *arg)
{
    switch (arg->type) {
    case SQLITE_INTEGER:
        return sqlite3_bind_int64(statement, number, arg->number);
    case SQLITE_TEXT:
        return sqlite3_bind_text(statement, number, arg->bytes, -1, SQLITE_STATIC);
    case SQLITE_BLOB:
        return sqlite3_bind_blob64(statement, number, arg->bytes, (sqlite3_uint64)arg->number,
                                   SQLITE_STATIC);
    default:
        return sqlite3_bind_null(statement, number);
    }
}

static int bind_all(sqlite3_stmt *statement, const prov__arg *args)
{
    int code = SQLITE_OK;

    for (int i = 0; args && args[i].type && code == SQLITE_OK; i++)
        code = bind_one(statement, i + 1, &args[i]);
    return code;
}

/* `cached` is the statement's place in the cache, or NULL if it has none. The query takes over one
 * entry of the guard. */
static prov__rows start_query(prov__db *db, sqlite3_stmt **cached, const char *sql,
                              const prov__arg *args)
{
    PROV__SET_HOST_ASIDE(host);
    prov__rows rows = {
        .db = db, .statement = cached ? *cached : NULL, .owned = !cached, .holds_guard = true};
    unsigned flags = cached ? SQLITE_PREPARE_PERSISTENT : 0;
    int code = SQLITE_OK;

    if (!db->handle) {
        rows.error = prov__fail(PROV_ESTATE, "the store has been closed");
        return rows;
    }

    if (!rows.statement)
        code = sqlite3_prepare_v3(db->handle, sql, -1, flags, &rows.statement, NULL);
    if (cached)
        *cached = rows.statement;

    if (code == SQLITE_OK)
        code = bind_all(rows.statement, args);
    if (code != SQLITE_OK)
        rows.error = prov__db_fail(db, code);
    return rows;
}

prov__rows prov__query_once(prov__db *db, const char *sql, const prov__arg *args)
{
    int rc = prov__guard_enter(&db->guard);

    if (rc < 0)
        return (prov__rows){.db = db, .error = rc};
    return start_query(db, NULL, sql, args);
}

/* Fibonacci hashing: the high bits of the product depend on all those of the address. */
static size_t hash_address(const char *sql)
{
    return (size_t)(((uintptr_t)sql * UINT64_C(0x9E3779B97F4A7C15)) >> 40);
}

/* Finds or claims the statement's place in the cache. NULL if it must do without one. */
static sqlite3_stmt **find_in_cache(prov__db *db, const char *sql)
{
    size_t first = hash_address(sql);

    for (size_t i = 0; i < SLOTS_TRIED; i++) {
        size_t slot = (first + i) % PROV__STATEMENT_SLOTS;

        if (db->cache[slot].sql && db->cache[slot].sql != sql)
            continue;
        if (sqlite3_stmt_busy(db->cache[slot].statement))
            return NULL; /* a caller further up is still reading it */
        db->cache[slot].sql = sql;
        return &db->cache[slot].statement;
    }
    return NULL;
}

static bool is_between_snapshots(const prov__db *db)
{
    return sqlite3_get_autocommit(db->handle) &&
           sqlite3_txn_state(db->handle, NULL) == SQLITE_TXN_NONE;
}

prov__rows prov__query(prov__db *db, const char *sql, const prov__arg *args)
{
    int rc;

    if ((rc = prov__guard_enter(&db->guard)) < 0)
        return (prov__rows){.db = db, .error = rc};
    if (db->before_snapshot && is_between_snapshots(db) && (rc = db->before_snapshot(db)) < 0)
        return (prov__rows){.db = db, .error = rc, .holds_guard = true};
    return start_query(db, find_in_cache(db, sql), sql, args);
}

bool prov__rows_next(prov__rows *rows)
{
    PROV__SET_HOST_ASIDE(host);
    if (rows->error < 0)
        return false;

    int code = sqlite3_step(rows->statement);
    if (code != SQLITE_ROW && code != SQLITE_DONE)
        rows->error = prov__negative(prov__db_fail(rows->db, code));
    return code == SQLITE_ROW;
}

int prov__rows_finish(prov__rows *rows, int rc)
{
    if (rows->owned)
        sqlite3_finalize(rows->statement);
    else
        sqlite3_reset(rows->statement);
    rows->statement = NULL;

    if (rows->holds_guard)
        prov__guard_leave(&rows->db->guard);
    rows->holds_guard = false;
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

    while (prov__rows_next(&rows))
        continue;
    return prov__rows_finish(&rows, PROV_OK);
}

static int bind_columns(sqlite3_stmt *statement, sqlite3_stmt *row, int first)
{
    for (int column = first; column < sqlite3_column_count(row); column++) {
        int number = column - first + 1;

        if (sqlite3_bind_value(statement, number, sqlite3_column_value(row, column)) != SQLITE_OK)
            return prov__fail_memory();
    }
    return PROV_OK;
}

int prov__execute_with_row(prov__db *db, const char *sql, const prov__rows *row, int first)
{
    prov__rows rows = prov__query(db, sql, NULL);

    if (rows.error == PROV_OK)
        rows.error = bind_columns(rows.statement, row->statement, first);
    while (prov__rows_next(&rows))
        continue;
    return prov__rows_finish(&rows, PROV_OK);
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

/* ---- Lists of ids ---- */

int prov__ids_add(prov__ids *ids, int64_t id)
{
    int rc;

    if ((rc = PROV__RESERVE(ids)) < 0)
        return rc;
    ids->items[ids->count++] = id;
    return PROV_OK;
}

int prov__query_ids(prov__ids *out, prov__db *db, const char *sql, const prov__arg *args)
{
    prov__rows rows = prov__query(db, sql, args);
    int rc = PROV_OK;

    while (rc == PROV_OK && prov__rows_next(&rows))
        rc = prov__ids_add(out, prov__column_int(&rows, 0));
    return prov__rows_finish(&rows, rc);
}

void prov__ids_clear(prov__ids *ids)
{
    free(ids->items);
    *ids = (prov__ids){0};
}

/* ---- Transactions. One that lies inside another is a savepoint. ---- */

/* SQLite rolls the whole transaction back by itself after some failures, such as a full disk. */
static int check_not_abandoned(prov__db *db)
{
    if (db->depth > 0 && sqlite3_get_autocommit(db->handle))
        return prov__fail(PROV_ESTATE, "an earlier failure has undone this whole batch; "
                                       "roll it back and start again");
    return PROV_OK;
}

static int set_syncing(prov__db *db, bool sync)
{
    const char *sql = sync ? "PRAGMA synchronous = FULL" : "PRAGMA synchronous = NORMAL";
    int rc;

    if (sync == db->sync_now)
        return PROV_OK;
    if ((rc = prov__db_script(db, sql)) < 0)
        return rc;
    db->sync_now = sync;
    return PROV_OK;
}

static int begin_outermost(prov__db *db, prov__access access)
{
    int rc;

    db->has_had_savepoint = false;
    if (access == PROV__READ)
        return prov__execute(db, "BEGIN", NULL);
    if (db->read_only)
        return prov__db_fail(db, SQLITE_READONLY);
    if ((rc = set_syncing(db, db->sync_always || access == PROV__DURABLE)) < 0)
        return rc;
    return prov__execute(db, "BEGIN IMMEDIATE", NULL);
}

static int begin_inner(prov__db *db)
{
    bool is_writing = sqlite3_txn_state(db->handle, "main") == SQLITE_TXN_WRITE;
    int rc;

    if (is_writing && !db->has_had_savepoint) {
        if (db->before_savepoints && (rc = db->before_savepoints(db)) < 0)
            return rc;
        db->has_had_savepoint = true;
    }
    return prov__execute(db, "SAVEPOINT inner", NULL);
}

/* These two leave the error message alone. */
static void roll_back_all(prov__db *db)
{
    sqlite3_exec(db->handle, "ROLLBACK", NULL, NULL, NULL);
}

static void roll_back_inner(prov__db *db)
{
    int code = sqlite3_exec(db->handle, "ROLLBACK TO inner; RELEASE inner", NULL, NULL, NULL);

    /* What has failed must never be committed, so if it cannot go alone, everything goes. */
    if (code != SQLITE_OK)
        roll_back_all(db);
}

static int begin(prov__db *db, prov__access access)
{
    int rc;

    if ((rc = check_not_abandoned(db)) < 0)
        return rc;

    if (db->depth > 0)
        rc = begin_inner(db);
    else
        rc = begin_outermost(db, access);
    if (rc < 0) {
        /* Out of memory, SQLite may report a failure and yet have begun. */
        if (db->depth == 0 && db->handle && !sqlite3_get_autocommit(db->handle))
            roll_back_all(db);
        return rc;
    }
    db->depth++;
    return PROV_OK;
}

int prov__db_begin(prov__db *db, prov__access access)
{
    int rc;

    if ((rc = prov__guard_enter(&db->guard)) < 0)
        return rc;
    if ((rc = begin(db, access)) < 0)
        prov__guard_leave(&db->guard);
    return rc;
}

static int commit(prov__db *db)
{
    int rc;

    if ((rc = check_not_abandoned(db)) < 0)
        return rc;
    return prov__execute(db, db->depth == 1 ? "COMMIT" : "RELEASE inner", NULL);
}

int prov__db_end(prov__db *db, int rc)
{
    int outcome = rc;

    if (rc >= 0)
        outcome = commit(db);

    if (outcome < 0 && db->depth == 1)
        roll_back_all(db);
    else if (outcome < 0)
        roll_back_inner(db);
    db->depth--;
    prov__guard_leave(&db->guard);
    return outcome < 0 ? outcome : rc;
}
