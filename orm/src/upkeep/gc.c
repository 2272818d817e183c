/* Freeing space. The contents lock is held exclusively from marking to sweeping, so nobody can come
 * to rely on a content in between. Rows go, durably, before their files. */
#include "upkeep/gc.h"

#include <dirent.h>
#include <prov/upkeep.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/error.h"
#include "file/files.h"
#include "file/path.h"
#include "node/node.h"
#include "node/sql_names.h"
#include "store/lock.h"
#include "store/settings.h"
#include "value/value.h"

#define CONTENTS_PER_TRANSACTION 512
#define STAMP_AGE                (90 * 86400 * PROV__SECOND)

typedef enum standing {
    UNUSED,
    RECOMPUTABLE,
    IRREPLACEABLE,
    PINNED
} standing;

typedef struct collection {
    prov_store *store;
    prov_gc_options options;
    int64_t spare_since;
    int64_t freed, freed_bytes, bytes, kept[PINNED + 1];
} collection;

/* Ranks every content by its standing, and then by when it was last used. It can be made again if a
 * cacheable run of ours made it, unless it is also the user's own: a first input, or a file that
 * was set aside. What belongs to unfinished work or an upload under way counts as pinned. */
static const char mark[] =
    "DROP TABLE IF EXISTS temp.ranking;"
    "CREATE TEMP TABLE ranking AS WITH RECURSIVE"
    " held (id) AS ("
    "  SELECT id FROM node"
    "  WHERE id IN (SELECT node FROM sharing WHERE unsent > 0 AND error IS NULL)"
    "   OR extras ->> 'pinned'"
    "   OR (sealed = 0"
    "    AND (prov_alive(runner) OR runner IS NULL OR id IN (SELECT node FROM submission)))"
    "  UNION"
    "  SELECT target FROM held CROSS JOIN link ON source = id"
    "  WHERE type NOT IN " PROV__SQL_INPUTS "),"
    " pinned (id) AS ("
    "  SELECT id FROM held"
    "  UNION"
    "  SELECT source FROM held CROSS JOIN node USING (id) CROSS JOIN link ON target = id"
    "  WHERE sealed = 0 AND link.type IN " PROV__SQL_INPUTS "),"
    " use AS MATERIALIZED ("
    "  SELECT n.tree,"
    "   max(n.created) AS used,"
    "   max(n.id IN pinned) AS pinned,"
    "   max((n.kind = " PROV__SQL_DATA " AND source IS NULL)"
    "    OR n.id IN (SELECT node FROM set_aside)) AS users_own,"
    "   max(maker.type IN ('calculation.command', 'calculation.job', 'calculation.function')"
    "    AND maker.attributes ->> 'not_cached' IS NULL"
    "    AND (maker.attributes ->> 'exit_status' = 0 OR maker.attributes ->> 'reusable')) AS made"
    "  FROM node AS n"
    "  LEFT JOIN link ON target = n.id AND link.type = " PROV__SQL_CREATE
    "  LEFT JOIN node AS maker ON maker.id = source"
    "  WHERE n.tree IS NOT NULL"
    "  GROUP BY n.tree)"
    " SELECT content.digest, content.size, coalesce(max(used), 0) AS used,"
    "  CASE WHEN max(used) IS NULL THEN 0"            /* UNUSED */
    "   WHEN max(pinned) THEN 3"                      /* PINNED */
    "   WHEN max(made) AND NOT max(users_own) THEN 1" /* RECOMPUTABLE */
    "   ELSE 2 END AS standing"                       /* IRREPLACEABLE */
    " FROM content"
    " LEFT JOIN tree_entry USING (digest)"
    " LEFT JOIN use USING (tree)"
    " GROUP BY content.digest"
    " ORDER BY standing, 3";

static void is_alive(sqlite3_context *call, int count, sqlite3_value **values)
{
    (void)count;
    sqlite3_result_int(
        call, sqlite3_value_type(*values) == SQLITE_INTEGER &&
                  prov__runner_is_alive(sqlite3_user_data(call), sqlite3_value_int64(*values)));
}

/* What cannot be removed, such as another user's, is passed over. */
static void remove_path(collection *c, const char *path)
{
    if (!(c->options.flags & PROV_GC_DRY_RUN) && prov__remove_tree(path) < 0)
        prov__notice(&c->store->core, "%s; it is left", prov_error_message());
}

/* Says whether the entry `leaf` of the store's folder `name` can go. */
typedef int garbage_test(bool *out, collection *c, const char *name, const char *leaf);

static int sweep_folder(collection *c, const char *name, garbage_test *is_garbage)
{
    char *path;
    int rc = prov__core_path(&path, &c->store->core, name);

    if (rc < 0)
        return rc;

    DIR *folder = opendir(path);
    while (folder && rc == PROV_OK) {
        const struct dirent *entry = readdir(folder);
        bool garbage = false;
        char *item = NULL;

        if (!entry)
            break;
        if (prov__path_is_plain(entry->d_name))
            rc = is_garbage(&garbage, c, name, entry->d_name);
        if (rc == PROV_OK && garbage)
            rc = prov__path_join(&item, path, entry->d_name);
        if (item)
            remove_path(c, item);
        free(item);
    }
    if (folder)
        closedir(folder);
    free(path);
    return rc;
}

/* What a dead runner had moved out of its way is the user's, and waits to be put back. Only the end
 * of its path is compared, as the store may have been moved since. */
static int is_abandoned(bool *out, collection *c, const char *name, const char *leaf)
{
    char *end;
    int64_t runner = strtoll(leaf, &end, 10);
    bool awaits_recovery;

    *out = false;
    if (end == leaf || *end != '.' || prov__runner_is_alive(&c->store->core, runner))
        return PROV_OK;

    int rc = prov__query_exists(&awaits_recovery, PROV__DB(c->store),
                                "SELECT 1"
                                " FROM clearing"
                                " WHERE instr('/' || hidden || '/', '/' || ?1 || '/' || ?2 || '/')",
                                PROV__ARGS(arg_text(name), arg_text(leaf)));
    *out = !awaits_recovery;
    return rc;
}

static int is_unrecorded(bool *out, collection *c, const char *name, const char *leaf)
{
    char hex[PROV_HASH_SIZE + 1];
    prov__digest digest;
    bool recorded;

    *out = false;
    if (snprintf(hex, sizeof hex, "%s%s", prov__path_leaf(name), leaf) != PROV_HASH_SIZE - 1 ||
        !prov__digest_parse(&digest, hex))
        return PROV_OK;

    int rc =
        prov__query_exists(&recorded, PROV__DB(c->store), "SELECT 1 FROM content WHERE digest = ?1",
                           PROV__ARGS(arg_digest(&digest)));
    *out = !recorded;
    return rc;
}

static int is_idle_copy(bool *out, collection *c, const char *name, const char *leaf)
{
    bool has_jobs;

    (void)name;
    *out = false;
    if (strcmp(leaf, "contents") != 0)
        return PROV_OK;

    int rc = prov__query_exists(&has_jobs, PROV__DB(c->store), "SELECT 1 FROM submission", NULL);
    *out = !has_jobs;
    return rc;
}

/* These need no room, so they come first. */
static int sweep_files(collection *c)
{
    int rc;

    if ((rc = sweep_folder(c, "tmp", is_abandoned)) == PROV_OK)
        rc = sweep_folder(c, "work", is_idle_copy);
    for (int fan = 0; fan < 256 && rc == PROV_OK; fan++) {
        char name[16];

        snprintf(name, sizeof name, "objects/%02x", fan);
        rc = sweep_folder(c, name, is_unrecorded);
    }
    return rc;
}

typedef struct victim {
    prov__digest digest;
    int64_t size;
} victim;

static int delete_rows(collection *c, const victim *victims, size_t count)
{
    int rc = prov__txn_begin(c->store, PROV__DURABLE);

    if (rc < 0)
        return rc;
    for (size_t i = 0; i < count && rc == PROV_OK; i++)
        rc = prov__execute(PROV__DB(c->store), "DELETE FROM content WHERE digest = ?1",
                           PROV__ARGS(arg_digest(&victims[i].digest)));
    return prov__txn_end(c->store, rc);
}

/* On a full disk the files must make room for the commit. A row without its file only reads as
 * gone. */
static int evict(collection *c, const victim *victims, size_t count)
{
    int rc = delete_rows(c, victims, count);

    for (size_t i = 0; i < count && (rc == PROV_OK || rc == PROV_EFULL); i++) {
        char *path = NULL;

        if (victims[i].size > PROV__INLINE_BYTES &&
            prov__content_path(&path, &c->store->core, &victims[i].digest) == PROV_OK)
            remove_path(c, path);
        free(path);
    }
    return rc == PROV_EFULL ? delete_rows(c, victims, count) : rc;
}

static bool must_go(const collection *c, standing s, int64_t used)
{
    if (s == UNUSED || s == PINNED ||
        (s == IRREPLACEABLE && !(c->options.flags & PROV_GC_IRREPLACEABLE)) ||
        used >= c->spare_since)
        return s == UNUSED;
    return used < c->options.unused_since ||
           (c->options.flags & PROV_GC_LIMIT_SIZE && c->bytes > c->options.max_size);
}

static int sweep_contents(collection *c)
{
    victim victims[CONTENTS_PER_TRANSACTION];
    int64_t after = 0;
    int rc = prov__query_int(&c->bytes, PROV__DB(c->store), "SELECT sum(size) FROM ranking", NULL);

    while (rc > 0) {
        prov__rows rows =
            prov__query(PROV__DB(c->store),
                        "SELECT rowid, digest, size, standing, used FROM ranking WHERE rowid > ?1",
                        PROV__ARGS(arg_int(after)));
        size_t count = 0;
        int evicted;

        while (count < PROV__COUNT(victims) && (rc = prov__next(&rows)) > 0) {
            int64_t size = prov__column_int(&rows, 2);

            after = prov__column_int(&rows, 0);
            if (must_go(c, (standing)prov__column_int(&rows, 3), prov__column_int(&rows, 4)) &&
                prov__column_blob(&victims[count].digest, sizeof(prov__digest), &rows, 1)) {
                victims[count++].size = size;
                c->freed++, c->freed_bytes += size, c->bytes -= size;
            } else {
                c->kept[prov__column_int(&rows, 3) & PINNED] += size;
            }
        }
        prov__finish(&rows);
        if (rc >= 0 && count > 0 && !(c->options.flags & PROV_GC_DRY_RUN) &&
            (evicted = evict(c, victims, count)) < 0)
            rc = evicted;
    }
    return rc;
}

static int shrink(collection *c)
{
    prov__db *db = PROV__DB(c->store);
    int rc = prov__txn_begin(c->store, PROV__WRITE);

    if (rc < 0)
        return rc;
    if ((rc = prov__execute(db, "DELETE FROM file_stamp WHERE seen < ?1",
                            PROV__ARGS(arg_int(prov__now() - STAMP_AGE)))) == PROV_OK &&
        (rc = prov__execute(db, "REPLACE INTO meta VALUES ('bytes_after_gc', ?1)",
                            PROV__ARGS(arg_int(c->bytes)))) == PROV_OK)
        rc = prov__db_script(db, "PRAGMA incremental_vacuum");
    if ((rc = prov__txn_end(c->store, rc)) == PROV_OK)
        (void)sqlite3_wal_checkpoint(db->handle, NULL);
    return rc == PROV_EFULL ? PROV_OK : rc;
}

static int collect(collection *c, int64_t timeout)
{
    prov__core *core = &c->store->core;
    bool dry = c->options.flags & PROV_GC_DRY_RUN;
    int rc;

    if (core->content_holds > 0 || core->db.depth > 0)
        return prov__fail(
            PROV_ESTATE,
            "cannot free space while this handle has a batch open, or an unstored node with files");
    if (!dry && (rc = core->db.read_only ? prov__db_fail(&core->db, SQLITE_READONLY)
                                         : prov__contents_exclude(core, timeout)) < 0)
        return rc;
    sqlite3_create_function(core->db.handle, "prov_alive", 1, SQLITE_UTF8, core, is_alive, NULL,
                            NULL);
    if ((rc = sweep_files(c)) == PROV_OK && (rc = prov__db_script(&core->db, mark)) == PROV_OK)
        rc = sweep_contents(c);
    if (!dry)
        prov__contents_admit(core);
    sqlite3_exec(core->db.handle, "DROP TABLE IF EXISTS temp.ranking", NULL, NULL, NULL);
    return rc < 0 || dry ? rc : shrink(c);
}

int prov_store_gc(char **json, prov_store *store, const prov_gc_options *options)
{
    collection c = {.store = store, .spare_since = INT64_MAX};
    int rc;

    if (!json || !store)
        return prov__fail_null();
    if ((rc = prov__sized_copy(&c.options, sizeof c.options, options, sizeof c.options,
                               "prov_gc_options")) == PROV_OK &&
        (rc = prov__flags_check(c.options.flags,
                                PROV_GC_DRY_RUN | PROV_GC_IRREPLACEABLE | PROV_GC_LIMIT_SIZE,
                                "prov_gc_options")) == PROV_OK)
        rc = collect(&c, store->core.timeout);
    return prov__value_hand_over(json,
                                 json_pack("{sI sI sI sI sI}", "freed", (json_int_t)c.freed,
                                           "freed_bytes", (json_int_t)c.freed_bytes, "bytes",
                                           (json_int_t)c.bytes, "pinned_bytes",
                                           (json_int_t)c.kept[PINNED], "irreplaceable_bytes",
                                           (json_int_t)c.kept[IRREPLACEABLE]),
                                 rc);
}

/* It frees a tenth more than it must, and after falling short it waits for a twentieth more, so
 * that a store at its limit is not searched after every run. */
void prov__gc_if_due(prov_store *store)
{
    collection c = {
        .store = store, .options = {.flags = PROV_GC_LIMIT_SIZE}, .spare_since = store->opened};
    prov__core *core = &store->core;
    int64_t limit;

    if (!core->grew || core->content_holds > 0 || core->db.depth > 0)
        return;
    core->grew = false;
    if (prov__config_number(&limit, core, "gc.max_size") < 0 || limit == 0 ||
        prov__query_int(
            NULL, &core->db,
            "SELECT 1 WHERE (SELECT total(size) FROM content WHERE size > 65536) + (SELECT "
            "page_count * page_size FROM pragma_page_count, pragma_page_size) > ?1"
            " AND (SELECT total(size) FROM content) > max(?1, coalesce((SELECT value FROM meta "
            "WHERE key = 'bytes_after_gc'), 0) + ?1 / 20)",
            PROV__ARGS(arg_int(limit))) <= 0)
        return;
    c.options.max_size = limit - limit / 10;
    if (collect(&c, PROV__SECOND / 2) == PROV_OK && c.kept[PINNED] + c.kept[IRREPLACEABLE] > limit)
        prov__notice(core, "the store stays above gc.max_size, as its contents are pinned or "
                           "cannot be made again; see 'prov gc'");
}

static int clear_one(prov_node *node, void *count)
{
    prov__db *db = PROV__DB(node->store);
    int rc =
        node->rank
            ? prov__execute(db, "UPDATE node SET rank = NULL WHERE hash = ?1 AND rank IS NOT NULL",
                            PROV__ARGS(arg_digest(&node->hash)))
            : PROV_OK;

    *(int64_t *)count += node->rank && rc == PROV_OK ? sqlite3_changes(db->handle) : 0;
    return rc < 0 || node->kind != PROV_CALCULATION
               ? rc
               : prov__execute(db, "DELETE FROM job_run WHERE node = ?1",
                               PROV__ARGS(arg_int(node->id)));
}

int prov_store_clear_cache(int64_t *count, prov_store *store, const prov_filter *filter)
{
    prov_filter calculations = PROV_FILTER_INIT;
    int64_t cleared = 0;
    int rc = store ? prov__txn_begin(store, PROV__DURABLE) : prov__fail_null();

    calculations.kinds = PROV_CALCULATION;
    if (rc == PROV_OK)
        rc = prov__txn_end(store, prov_store_each_node(store, filter ? filter : &calculations,
                                                       clear_one, &cleared));
    if (count)
        *count = rc < 0 ? 0 : cleared;
    return rc;
}
