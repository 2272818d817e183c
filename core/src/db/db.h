/* A connection to SQLite: cached statements, bound values, nested transactions, and errors with
 * remedies. */
#ifndef PROV__DB_DB_H
#define PROV__DB_DB_H

#include <sqlite3.h>
#include <sys/types.h>

#include "base/guard.h"
#include "base/uuid.h"
#include "digest/digest.h"

#define PROV__STATEMENT_SLOTS 512

/* It starts zeroed. */
typedef struct prov__db {
    sqlite3 *handle;  /* NULL while it is closed */
    const char *name; /* what messages call the store; borrowed */
    pid_t opener;     /* a child of fork() cannot use it */
    /* Held by each query and transaction. It also covers what a store keeps beside this struct. */
    prov__guard guard;
    bool read_only;
    bool is_archive; /* its failures are worded for an archive, and not for a store */

    int64_t timeout;       /* of each wait for a lock */
    int64_t waiting_since; /* when the latest such wait began */

    int depth;        /* of open transactions */
    int wal_frames;   /* the length of the log after our latest commit */
    bool sync_always; /* every write is to be durable */
    bool sync_now;    /* SQLite is at present set to sync each commit */

    /* Unless it is NULL, this is called before the first savepoint of a write transaction. */
    int (*before_savepoints)(struct prov__db *db);
    bool has_had_savepoint;

    bool was_upgraded; /* by this connection, from an older format */

    /* While an older format is being read: see stand_in.h. */
    int64_t older_format;
    int (*before_snapshot)(struct prov__db *db); /* called before a query that begins one */

    /* Prepared statements, in a hash table whose key is the address of their text. */
    struct {
        const char *sql;
        sqlite3_stmt *statement;
    } cache[PROV__STATEMENT_SLOTS];
} prov__db;

/* `flags` are SQLite's; `timeout` bounds each wait for a lock. Close even after a failure. */
int prov__db_open(prov__db *db, const char *path, const char *name, int flags, int64_t timeout);

/* Moves all of the log into the database, so that closing leaves one file. */
int prov__db_fold_log(prov__db *db);

/* Leaves the struct zeroed. Accepts one that is not open. */
void prov__db_close(prov__db *db);

/* Words SQLite's `code` as our error. */
int prov__db_fail(prov__db *db, int code);

/* Runs statements that take no values and are not worth caching. */
int prov__db_script(prov__db *db, const char *sql);

/* ---- Values for ?1, ?2 and so on. They must outlive the statement's use. ---- */

typedef struct prov__arg {
    int type;       /* SQLITE_INTEGER and its like; 0 ends a list */
    int64_t number; /* the integer, or the size of the bytes */
    const void *bytes;
} prov__arg;

#define PROV__ARGS(...) ((const prov__arg[]){__VA_ARGS__, {0}})

static inline prov__arg arg_int(int64_t value)
{
    return (prov__arg){.type = SQLITE_INTEGER, .number = value};
}

/* These bind NULL for 0 or a NULL pointer. */
static inline prov__arg arg_id(int64_t id)
{
    return (prov__arg){.type = id ? SQLITE_INTEGER : SQLITE_NULL, .number = id};
}

static inline prov__arg arg_text(const char *text)
{
    return (prov__arg){.type = text ? SQLITE_TEXT : SQLITE_NULL, .number = -1, .bytes = text};
}

static inline prov__arg arg_blob(const void *bytes, size_t size)
{
    return (prov__arg){
        .type = bytes ? SQLITE_BLOB : SQLITE_NULL, .number = (int64_t)size, .bytes = bytes};
}

static inline prov__arg arg_digest(const prov__digest *digest)
{
    return arg_blob(digest, sizeof *digest);
}

static inline prov__arg arg_uuid(const prov__uuid *uuid)
{
    return arg_blob(uuid, sizeof *uuid);
}

/* ---- Statements ----
 * `sql` must be a string literal: its address is its key in the cache. `args` may be NULL.
 *
 *     prov__rows rows = prov__query(db, "SELECT label FROM link WHERE source = ?1",
 *                                   PROV__ARGS(arg_int(id)));
 *     while (rc == PROV_OK && prov__rows_next(&rows))
 *         rc = use(prov__column_text(&rows, 0));
 *     return prov__rows_finish(&rows, rc);
 *
 * An unfinished query pins its snapshot, and a write from it then cannot wait for other writers.
 * So finish it before writing outside a transaction, and before calling the user's code. */

typedef struct prov__rows {
    prov__db *db;
    sqlite3_stmt *statement;
    int error;  /* the first failure */
    bool owned; /* the statement is not in the cache, and ends with this query */
    bool holds_guard;
} prov__rows;

/* Starts a query. A failure is reported by prov__rows_finish(). */
prov__rows prov__query(prov__db *db, const char *sql, const prov__arg *args);

/* As prov__query(), for SQL that is built at run time. */
prov__rows prov__query_once(prov__db *db, const char *sql, const prov__arg *args);

/* Moves to the next row. False at the end, and after a failure. */
bool prov__rows_next(prov__rows *rows);

/* Must end every query. Returns `rc` if that is a failure, and otherwise the query's outcome. */
int prov__rows_finish(prov__rows *rows, int rc);

/* These read a column of the current row. NULL reads as 0, or as a NULL pointer. */
int64_t prov__column_int(const prov__rows *rows, int column);
const char *prov__column_text(const prov__rows *rows, int column);

/* Copies a blob of exactly `size` bytes; false for anything else. */
bool prov__column_blob(void *out, size_t size, const prov__rows *rows, int column);

/* Runs a statement to its end. */
int prov__execute(prov__db *db, const char *sql, const prov__arg *args);

/* Likewise, with the columns of another query's row, from number `first` on, as the values. */
int prov__execute_with_row(prov__db *db, const char *sql, const prov__rows *row, int first);

/* The first column of the first row; 0 if there is no row, or it holds NULL. */
int prov__query_integer(int64_t *out, prov__db *db, const char *sql, const prov__arg *args);

/* Whether the query has any row. */
int prov__query_exists(bool *out, prov__db *db, const char *sql, const prov__arg *args);

/* ---- Lists of ids ---- */

/* It starts zeroed. */
typedef struct prov__ids {
    int64_t *items;
    size_t count;
    size_t capacity;
} prov__ids;

/* Appends one id. */
int prov__ids_add(prov__ids *ids, int64_t id);

/* Appends the first column of every row. */
int prov__query_ids(prov__ids *out, prov__db *db, const char *sql, const prov__arg *args);

/* Frees the list and leaves it empty. */
void prov__ids_clear(prov__ids *ids);

/* ---- Transactions, which nest ---- */

typedef enum prov__access {
    PROV__READ,   /* one snapshot; nothing inside it may write */
    PROV__WRITE,  /* survives a killed process */
    PROV__DURABLE /* survives a power cut too, if it is the outermost */
} prov__access;

/* If it succeeds, prov__db_end() must follow. */
int prov__db_begin(prov__db *db, prov__access access);

/* Commits unless `rc` is a failure, which rolls back and keeps its message. Returns `rc`, or the
 * commit's failure. */
int prov__db_end(prov__db *db, int rc);

#endif
