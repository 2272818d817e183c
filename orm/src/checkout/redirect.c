#include "checkout/redirect.h"

#include <prov/files.h>

#include "base/error.h"
#include "base/strings.h"
#include "checkout/names.h"
#include "file/files.h"
#include "node/node.h"
#include "node/transaction.h"

/* Only this much of a stretch is compared, as a log may be huge and a hit is waiting. */
#define ENDING_SIZE 4096

static bool digest_ending(prov__digest *out, int fd, const prov__redirect *stretch)
{
    char bytes[ENDING_SIZE];
    size_t wanted = stretch->size < ENDING_SIZE ? (size_t)stretch->size : ENDING_SIZE;
    int64_t offset = stretch->start + stretch->size - (int64_t)wanted;
    size_t got;

    if (prov__read_full(&got, fd, bytes, wanted, offset, stretch->path) < 0 || got < wanted)
        return false;
    *out = prov__digest_of(bytes, got);
    return true;
}

bool prov__redirect_read_ending(prov__redirect *redirect)
{
    struct stat info;
    int fd;

    bool found = prov__open_regular(&fd, &info, redirect->path) == PROV_OK &&
                 digest_ending(&redirect->ending, fd, redirect);
    prov__close(&fd);
    return found;
}

/* The run may have been deleted since it was stored. */
int prov__redirect_record(prov_store *store, int64_t stream, const prov__redirect *redirect)
{
    const char *path = prov__path_for_table(&store->core, redirect->path);

    return prov__execute(PROV__DB(store),
                         "INSERT OR REPLACE INTO redirect"
                         " SELECT id, ?2, ?3, ?4, ?5, ?6 FROM node WHERE id = ?1",
                         PROV__ARGS(arg_int(stream), arg_text(path), arg_int(redirect->in_project),
                                    arg_int(redirect->start), arg_int(redirect->size),
                                    arg_digest(&redirect->ending)));
}

int prov_node_redirected_to(char **path, prov_node *stream)
{
    if (!path || !stream)
        return prov__fail_null();

    prov__rows rows = prov__query(PROV__DB(stream->store),
                                  "SELECT path FROM redirect"
                                  " WHERE node = ?1 AND in_project AND start = 0",
                                  PROV__ARGS(arg_int(stream->id)));
    int rc = PROV_OK;

    *path = NULL;
    if (prov__rows_next(&rows))
        rc = prov__string_set(path, prov__column_text(&rows, 0));
    return prov__rows_finish(&rows, rc);
}

int prov__redirects_exist(bool *out, prov_store *store, const char *folder)
{
    const char *path = folder ? prov__path_for_table(&store->core, folder) : "";

    if (!*path)
        return prov__query_exists(out, PROV__DB(store), "SELECT 1 FROM redirect", NULL);

    /* '0' follows '/'. */
    return prov__query_exists(out, PROV__DB(store),
                              "SELECT 1 FROM redirect WHERE path >= rtrim(?1, '/') || '/' AND path "
                              "< rtrim(?1, '/') || '0'",
                              PROV__ARGS(arg_text(path)));
}

int prov__redirect_find_whole(int64_t *id, prov_store *store, const char *path,
                              const prov__digest *digest)
{
    return prov__query_integer(
        id, PROV__DB(store),
        "SELECT redirect.node"
        " FROM redirect CROSS JOIN node ON node.id = redirect.node"
        " CROSS JOIN tree_entry USING (tree)"
        " WHERE path = ?1 AND start = 0 AND digest = ?2"
        " ORDER BY redirect.node DESC",
        PROV__ARGS(arg_text(prov__path_for_table(&store->core, path)), arg_digest(digest)));
}

/* The columns of the query below. */
enum {
    COLUMN_NODE,
    COLUMN_START,
    COLUMN_SIZE,
    COLUMN_ENDING
};

static bool is_in_file(const prov__rows *row, int fd, const char *path)
{
    prov__redirect stretch = {
        .path = path,
        .start = prov__column_int(row, COLUMN_START),
        .size = prov__column_int(row, COLUMN_SIZE),
    };
    prov__digest found;

    return prov__column_blob(&stretch.ending, sizeof stretch.ending, row, COLUMN_ENDING) &&
           digest_ending(&found, fd, &stretch) && prov__digest_equal(&found, &stretch.ending);
}

/* Of the stretches with one start, the newest that fits has overwritten the others. */
int prov__redirect_find_parts(prov__ids *ids, prov_store *store, const char *path)
{
    prov__rows rows = prov__query(PROV__DB(store),
                                  "SELECT node, start, size, ending FROM redirect"
                                  " WHERE path = ?1"
                                  " ORDER BY start DESC, node DESC",
                                  PROV__ARGS(arg_text(prov__path_for_table(&store->core, path))));
    int64_t taken_start = -1;
    struct stat info;
    int fd = -1;
    int rc = PROV_OK;

    while (rc == PROV_OK && prov__rows_next(&rows)) {
        int64_t start = prov__column_int(&rows, COLUMN_START);

        if (fd < 0 && prov__open_regular(&fd, &info, path) < 0)
            break;
        if (start == taken_start || !is_in_file(&rows, fd, path))
            continue;
        taken_start = start;
        rc = prov__ids_add(ids, prov__column_int(&rows, COLUMN_NODE));
    }
    prov__close(&fd);
    return prov__rows_finish(&rows, rc);
}
