/* Finding the data node that holds the contents of a file or folder on disk. */
#include <prov/explain.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "base/error.h"
#include "checkout/redirect.h"
#include "command/place.h"
#include "file/path.h"
#include "file/real_path.h"
#include "node/node.h"
#include "node/output_paths.h"
#include "node/sql_names.h"
#include "tree/contents.h"
#include "tree/scan.h"
#include "tree/tree_value.h"

/* Many nodes may hold the same contents. The best is one that a command left or printed at the same
 * path, and for a file, next, one that has it under the same name. This breaks the remaining ties: an output
 * of a calculation, then anything but a copy saved from being overwritten, then the newest. */
#define TIE_BREAKERS                                                                               \
    " EXISTS (SELECT 1 FROM link"                                                                  \
    "         WHERE target = node.id AND link.type = " PROV__SQL_CREATE ") DESC,"                  \
    " node.label = 'set aside',"                                                                   \
    " node.id DESC"

static int find_file_holder(int64_t *id, prov_store *store, const prov__place *place,
                            const prov__entry *file)
{
    /* clang-format off */
    static const char sql[] =
        "SELECT node.id"
        " FROM tree_entry CROSS JOIN node USING (tree)"
        " WHERE digest = ?1 AND node.kind = " PROV__SQL_DATA " ORDER BY "
        PROV__SQL_FILE_WAS_LEFT_AT("name", "?2") " OR node.id = ?4 DESC,"
        " node.id = ?4 AND NOT EXISTS (SELECT 1 FROM product WHERE path = ?2 AND node > ?4) DESC,"
        " name = ?3 DESC," TIE_BREAKERS " LIMIT 1";
    /* clang-format on */
    const char *leaf = prov__path_leaf(place->path);
    int64_t stream;
    char *real;
    int rc;

    if ((rc = prov__real_target(&real, place->path)) < 0)
        return rc;
    rc = prov__redirect_find_whole(&stream, store, real, &file->digest);
    free(real);
    if (rc < 0)
        return rc;

    return prov__query_integer(id, PROV__DB(store), sql,
                               PROV__ARGS(arg_digest(&file->digest), arg_text(place->name),
                                          arg_text(leaf), arg_int(stream)));
}

static int find_folder_holder(int64_t *id, prov_store *store, const prov__place *place,
                              prov__tree *folder)
{
    /* clang-format off */
    static const char sql[] =
        "SELECT node.id"
        " FROM tree CROSS JOIN node ON node.tree = tree.id"
        " WHERE digest = ?1 AND kind = " PROV__SQL_DATA " ORDER BY "
        PROV__SQL_WAS_LEFT_AT("?2") " DESC," TIE_BREAKERS " LIMIT 1";
    /* clang-format on */
    prov__digest digest;
    int rc;

    if ((rc = prov__tree_settle(folder)) < 0)
        return rc;
    if ((rc = prov__tree_identity(&digest, folder)) < 0)
        return rc;
    return prov__query_integer(id, PROV__DB(store), sql,
                               PROV__ARGS(arg_digest(&digest), arg_text(place->name)));
}

/* Gives `path` the name that a command in the working folder would know it by. */
static int find_place(prov__place *out, const char *path)
{
    char *project;
    int rc;

    if ((rc = prov__project_here(&project)) < 0)
        return rc;
    rc = prov__place_of(out, project, NULL, path);
    free(project);
    return rc;
}

/* *id is 0 if no node holds the contents. */
static int find_holder(int64_t *id, prov_store *store, const char *path, bool is_folder)
{
    const prov__scan scan = {.flags = PROV__SCAN_FOLLOW_TOP};
    prov__place place = {0};
    prov__tree tree = {0};
    int rc;

    *id = 0;
    if ((rc = find_place(&place, path)) < 0)
        goto done;
    if ((rc = prov__tree_scan(&tree, &store->core, is_folder ? "" : "file", path, &scan)) < 0)
        goto done;
    if ((rc = prov__tree_digest(&tree, &store->core, -1)) < 0)
        goto done;
    if (tree.count == 0)
        goto done;

    if (is_folder)
        rc = find_folder_holder(id, store, &place, &tree);
    else
        rc = find_file_holder(id, store, &place, &tree.items[0]);

done:
    prov__tree_clear(&tree);
    prov__place_clear(&place);
    return rc;
}

int prov_node_find_by_content(prov_node **out, prov_store *store, const char *path)
{
    struct stat info;
    int64_t id;
    int rc;

    if (!out || !store || !path)
        return prov__fail_null();
    *out = NULL;

    if (stat(path, &info) < 0)
        return prov__fail_errno("cannot read '%s'", path);
    if ((rc = find_holder(&id, store, path, S_ISDIR(info.st_mode))) < 0)
        return rc;
    if (id == 0)
        return prov__fail(PROV_ENOTFOUND,
                          "no node holds the contents of '%s': it was made or changed outside prov",
                          path);
    return prov_node_load_id(out, store, id);
}
