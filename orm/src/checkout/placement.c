#include "checkout/placement.h"

#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "checkout/names.h"
#include "file/path.h"
#include "node/sql_names.h"
#include "store/path_claims.h"
#include <unistd.h>

/* The paths below ?1 are those from "?1/" up to "?10", as '0' follows '/'. */
#define AT_OR_BELOW "(path = ?1 OR (path >= ?1 || '/' AND path < ?1 || '0'))"

static int record_exceptions(prov__db *db, int64_t id, const prov__placement *placement)
{
    size_t first;
    size_t count = prov__tree_range(&first, placement->exceptions, placement->name);
    int rc = PROV_OK;

    for (size_t i = first; i < first + count && rc == PROV_OK; i++) {
        const char *inner =
            prov__path_within(placement->exceptions->items[i].name, placement->name);

        rc = prov__execute(db, "INSERT INTO placement_exception VALUES (?1, ?2)",
                           PROV__ARGS(arg_int(id), arg_text(inner)));
    }
    return rc;
}

int prov__placement_record(prov_store *store, const prov__placement *placement)
{
    prov__db *db = PROV__DB(store);
    const char *path = prov__path_for_table(&store->core, placement->path);
    int rc = PROV_OK;

    if (placement->whole)
        rc = prov__execute(db, "DELETE FROM placement WHERE " AT_OR_BELOW,
                           PROV__ARGS(arg_text(path)));
    if (rc < 0)
        return rc;

    char *outer;
    if ((rc = prov__outer_processes(&outer)) < 0)
        return rc;
    rc = prov__execute(db,
                       "INSERT INTO placement (path, node, whole, claimed, outer_processes) "
                       "VALUES (?1, ?2, ?3, ?4, ?5)",
                       PROV__ARGS(arg_text(path), arg_int(placement->node),
                                  arg_int(placement->whole), arg_int(placement->claimed),
                                  arg_text(outer)));
    free(outer);
    if (rc < 0)
        return rc;
    return record_exceptions(db, sqlite3_last_insert_rowid(db->handle), placement);
}

/* ---- Asking about one file ---- */

/* The latest placement that has a say on a file: one that holds it, or one that swept its place. */
typedef struct latest_word {
    int64_t id;
    int64_t node; /* 0 if it does not hold the file */
} latest_word;

/* The node of an output that is one file names it by its leaf, which a link may have changed. */
static int ask_placements_at(latest_word *latest, prov__db *db, const char *folder,
                             const char *inner, const prov__entry *entry)
{
    const prov__digest *digest = prov__entry_is_file(entry) ? &entry->digest : NULL;
    prov__rows rows = prov__query(
        db,
        "SELECT placement.id, node, whole,"
        "  iif(?2 = '',"
        "      node.type = 'data.file' AND EXISTS (SELECT 1 FROM tree_entry"
        "          WHERE tree = node.tree AND digest IS ?3 AND target IS ?4),"
        "      node.type <> 'data.file' AND EXISTS (SELECT 1 FROM tree_entry"
        "          WHERE tree = node.tree AND name = ?2 AND digest IS ?3 AND target IS ?4))"
        "  AND NOT EXISTS (SELECT 1 FROM placement_exception"
        "      WHERE placement = placement.id AND name = ?2) "
        "FROM placement CROSS JOIN node ON node.id = placement.node "
        "WHERE path = ?1 AND placement.id > ?5 "
        "ORDER BY placement.id DESC",
        PROV__ARGS(arg_text(folder), arg_text(inner), arg_digest(digest), arg_text(entry->target),
                   arg_int(latest->id)));

    while (prov__rows_next(&rows)) {
        bool whole = prov__column_int(&rows, 2);
        bool holds_entry = prov__column_int(&rows, 3);

        if (!holds_entry && !whole)
            continue;
        latest->id = prov__column_int(&rows, 0);
        latest->node = holds_entry ? prov__column_int(&rows, 1) : 0;
        break;
    }
    return prov__rows_finish(&rows, PROV_OK);
}

int prov__placement_find(int64_t *node, prov_store *store, const char *path,
                         const prov__entry *entry)
{
    latest_word latest = {0};
    char *folder = strdup(path);
    int rc = folder ? PROV_OK : prov__fail_memory();

    while (rc == PROV_OK && *folder) {
        const char *stored = prov__path_for_table(&store->core, folder);

        /* No output is the folder that holds the store, or any above it. */
        if (!*stored)
            break;
        rc = ask_placements_at(&latest, PROV__DB(store), stored, prov__path_within(path, folder),
                               entry);
        *strrchr(folder, '/') = '\0';
    }
    free(folder);
    *node = latest.node;
    return rc;
}

int prov__placement_latest_tree(int64_t *tree, prov_store *store, const char *path)
{
    return prov__query_integer(
        tree, PROV__DB(store),
        "SELECT tree FROM placement CROSS JOIN node ON node.id = placement.node "
        "WHERE path = ?1 ORDER BY placement.id DESC",
        PROV__ARGS(arg_text(prov__path_for_table(&store->core, path))));
}

/* ---- Asking about other runs ---- */

int prov__placements_mark(int64_t *out, prov_store *store)
{
    return prov__query_integer(out, PROV__DB(store), "SELECT max(id) FROM placement", NULL);
}

/* Few placements come after the mark, so the search is by id and not by path. */
int prov__placements_since(prov__ids *processes, prov_store *store, int64_t mark, const char *path,
                           bool unclaimed_only)
{
    return prov__query_ids(
        processes, PROV__DB(store),
        "SELECT source "
        "FROM placement NOT INDEXED CROSS JOIN link ON target = node AND type = " PROV__SQL_CREATE
        " WHERE id > ?2 AND NOT (?3 AND claimed)"
        "  AND NOT instr(ifnull(outer_processes, ''), ',' || ?4 || ',')"
        "  AND (" AT_OR_BELOW " OR (?1 >= path || '/' AND ?1 < path || '0'))",
        PROV__ARGS(arg_text(prov__path_for_table(&store->core, path)), arg_int(mark),
                   arg_int(unclaimed_only), arg_int(getpid())));
}
