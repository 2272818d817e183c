/* Finding the data nodes that a file or folder on disk stands for. */
#include <inttypes.h>
#include <prov/explain.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "base/buffer.h"
#include "base/error.h"
#include "checkout/names.h"
#include "checkout/redirect.h"
#include "command/labels.h"
#include "command/place.h"
#include "file/path.h"
#include "file/real_path.h"
#include "graph/node_set.h"
#include "node/load.h"
#include "node/node.h"
#include "node/output_paths.h"
#include "node/sql_names.h"
#include "tree/contents.h"
#include "tree/scan.h"
#include "tree/tree_value.h"

/* How many nodes an error names. */
#define NAMED_MAX 5

/* A condition on `node`. */
#define IS_OUTPUT                                                                                  \
    "EXISTS (SELECT 1 FROM link WHERE target = node.id AND link.type = " PROV__SQL_CREATE ")"

/* Many nodes may hold the same contents. The best is one that a command left or printed at the same
 * path, and for a file, next, one that has it under the same name. This breaks the remaining ties:
 * an output of a calculation, then anything but a copy saved from being overwritten, then the
 * newest. */
#define TIE_BREAKERS " " IS_OUTPUT " DESC, node.label = 'set aside', node.id DESC"

typedef struct search {
    prov_store *store;
    const char *path; /* as it was given */
    prov__place place;
    char *real_path;

    int64_t holder;      /* the best node that has all the contents, or 0 */
    int64_t first_input; /* what runs took the file as, knowing no maker; or 0 */
    prov__ids parts;     /* the streams that were printed into it, the last one first */
} search;

/* ---- Files ---- */

static int find_best_holder(search *self, const prov__digest *digest, int64_t stream)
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

    return prov__query_integer(&self->holder, PROV__DB(self->store), sql,
                               PROV__ARGS(arg_digest(digest), arg_text(self->place.name),
                                          arg_text(prov__path_leaf(self->place.path)),
                                          arg_int(stream)));
}

static int was_holder_left_here(bool *out, const search *self, const prov__digest *digest)
{
    return prov__query_exists(
        out, PROV__DB(self->store),
        "SELECT 1 FROM node CROSS JOIN tree_entry USING (tree)"
        " WHERE node.id = ?1 AND digest = ?2 AND " PROV__SQL_FILE_WAS_LEFT_AT("name", "?3"),
        PROV__ARGS(arg_int(self->holder), arg_digest(digest), arg_text(self->place.name)));
}

/* A run that reads a moved or copied output takes it as a first input. The file still came from the
 * output, if that was in some file before any run took this one. */
static int find_origin_of_moved(search *self, const prov__digest *digest)
{
    prov__db *db = PROV__DB(self->store);
    int64_t input;
    int64_t origin;
    int rc = prov__query_integer(
        &input, db,
        "SELECT max(node.id) FROM tree_entry CROSS JOIN node USING (tree)"
        " WHERE digest = ?1 AND name = ?2 AND node.type = 'data.file' AND NOT " IS_OUTPUT,
        PROV__ARGS(arg_digest(digest), arg_text(prov__path_leaf(self->place.path))));

    if (rc < 0 || !input)
        return rc;
    rc = prov__query_integer(
        &origin, db,
        "SELECT max(node.id) FROM tree_entry CROSS JOIN node USING (tree)"
        " WHERE digest = ?1 AND node.id < (SELECT min(target) FROM link WHERE source = ?2)"
        "  AND (EXISTS (SELECT 1 FROM product WHERE product.node = node.id)"
        "    OR EXISTS (SELECT 1 FROM redirect WHERE redirect.node = node.id))",
        PROV__ARGS(arg_digest(digest), arg_int(input)));
    if (rc < 0 || !origin)
        return rc;

    if (self->holder == input)
        self->holder = origin;
    self->first_input = input;
    return PROV_OK;
}

static int search_for_file(search *self, const prov__entry *file)
{
    int64_t stream;
    bool was_left_here;
    int rc;

    if ((rc = prov__redirect_find_whole(&stream, self->store, self->real_path, &file->digest)) < 0)
        return rc;
    if ((rc = find_best_holder(self, &file->digest, stream)) < 0 || stream)
        return rc;
    if ((rc = was_holder_left_here(&was_left_here, self, &file->digest)) < 0 || was_left_here)
        return rc;

    if ((rc = prov__redirect_find_parts(&self->parts, self->store, self->real_path)) < 0)
        return rc;

    /* Empty files are all alike, wherever they came from. */
    if (self->parts.count > 0 || file->size == 0)
        return PROV_OK;
    return find_origin_of_moved(self, &file->digest);
}

/* ---- Folders ---- */

static int search_for_folder(search *self, prov__tree *folder)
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
    return prov__query_integer(&self->holder, PROV__DB(self->store), sql,
                               PROV__ARGS(arg_digest(&digest), arg_text(self->place.name)));
}

/* ---- Either ---- */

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

static int run_search(search *self)
{
    const prov__scan scan = {.flags = PROV__SCAN_FOLLOW_TOP};
    prov__core *core = &self->store->core;
    prov__tree tree = {0};
    struct stat info;
    int rc;

    if (stat(self->path, &info) < 0)
        return prov__fail_errno("cannot read '%s'", self->path);

    bool is_folder = S_ISDIR(info.st_mode);
    if ((rc = find_place(&self->place, self->path)) < 0)
        goto done;
    if ((rc = prov__real_target(&self->real_path, self->path)) < 0)
        goto done;
    if ((rc = prov__tree_scan(&tree, core, is_folder ? "" : "file", self->path, &scan)) < 0)
        goto done;
    if ((rc = prov__tree_digest(&tree, core, -1)) < 0 || tree.count == 0)
        goto done;

    if (is_folder)
        rc = search_for_folder(self, &tree);
    else
        rc = search_for_file(self, &tree.items[0]);

done:
    prov__tree_clear(&tree);
    return rc;
}

static void clear_search(search *self)
{
    prov__place_clear(&self->place);
    free(self->real_path);
    prov__ids_clear(&self->parts);
}

/* ---- When no node holds the contents ---- */

/* Newest first. A first input has only the last part of its path, and its links spell the rest,
 * after PROV__FILE_LABELS or PROV__READ_LABELS. */
static int list_earlier_versions(prov__ids *ids, const search *self)
{
    char label_pattern[PROV__FILE_LABEL_SIZE];
    json_t *taken = json_object();
    int rc = prov__name_label(label_pattern, taken, "????_", self->place.name);

    json_decref(taken);
    if (rc < 0)
        return rc;
    return prov__query_ids(
        ids, PROV__DB(self->store),
        "SELECT node FROM product WHERE path = ?1"
        " UNION SELECT max(redirect.node) FROM redirect CROSS JOIN node ON id = redirect.node"
        "  WHERE path = ?2 AND start = 0 GROUP BY tree"
        " UNION SELECT id FROM tree_entry CROSS JOIN node USING (tree)"
        "  WHERE name = ?3 AND node.type = 'data.file' AND NOT " IS_OUTPUT
        "   AND EXISTS (SELECT 1 FROM link WHERE source = id AND link.label GLOB ?4)"
        " ORDER BY 1 DESC",
        PROV__ARGS(arg_text(self->place.name),
                   arg_text(prov__path_for_table(&self->store->core, self->real_path)),
                   arg_text(prov__path_leaf(self->place.path)), arg_text(label_pattern)));
}

/* Such as "node 5" or "nodes 9, 5". The caller frees *out. */
static int name_nodes(char **out, const prov__ids *ids)
{
    prov__buffer text = {0};

    prov__buffer_text(&text, ids->count > 1 ? "nodes" : "node");
    for (size_t i = 0; i < ids->count && i < NAMED_MAX; i++)
        prov__buffer_printf(&text, "%s %" PRId64, i > 0 ? "," : "", ids->items[i]);
    if (ids->count > NAMED_MAX)
        prov__buffer_printf(&text, " and %zu more", ids->count - NAMED_MAX);
    return prov__buffer_take(out, &text);
}

static int fail_only_parts(const search *self)
{
    char *nodes;
    int rc;

    if ((rc = name_nodes(&nodes, &self->parts)) < 0)
        return rc;
    rc = prov__fail(PROV_ENOTFOUND, "no node holds all of '%s'; what runs printed into it is in %s",
                    self->path, nodes);
    free(nodes);
    return rc;
}

#define UNKNOWN_CONTENTS "no node holds the contents of '%s': it was made or changed outside prov"

static int fail_unknown(const search *self)
{
    prov__ids versions = {0};
    char *nodes = NULL;
    int rc = list_earlier_versions(&versions, self);

    if (rc == PROV_OK && versions.count == 0)
        rc = prov__fail(PROV_ENOTFOUND, UNKNOWN_CONTENTS, self->path);
    if (rc == PROV_OK)
        rc = name_nodes(&nodes, &versions);
    if (rc == PROV_OK)
        rc = prov__fail(PROV_ENOTFOUND,
                        UNKNOWN_CONTENTS "; what was there before is in %s%s, so give an id in "
                                         "place of the path, as in 'prov impact %" PRId64 "'",
                        self->path, nodes, versions.count > 1 ? " (newest first)" : "",
                        versions.items[0]);
    free(nodes);
    prov__ids_clear(&versions);
    return rc;
}

/* ---- The public functions ---- */

static int load_holder(prov_node **out, const search *self)
{
    if (self->holder)
        return prov_node_load_id(out, self->store, self->holder);
    if (self->parts.count > 0)
        return fail_only_parts(self);
    return fail_unknown(self);
}

int prov_node_find_by_content(prov_node **out, prov_store *store, const char *path)
{
    search self = {.store = store, .path = path};

    if (!out || !store || !path)
        return prov__fail_null();
    *out = NULL;

    int rc = run_search(&self);
    if (rc == PROV_OK)
        rc = load_holder(out, &self);
    clear_search(&self);
    return rc;
}

static int list_found(prov__node_set *found, const search *self)
{
    int rc = PROV_OK;

    for (size_t i = self->parts.count; i > 0 && rc == PROV_OK; i--)
        rc = prov__set_put(found, self->parts.items[i - 1]);
    if (rc == PROV_OK && self->holder)
        rc = prov__set_put(found, self->holder);
    if (rc == PROV_OK && self->first_input)
        rc = prov__set_put(found, self->first_input);
    if (rc == PROV_OK && found->ids.count == 0)
        return fail_unknown(self);
    return rc;
}

int prov_node_each_by_content(prov_store *store, const char *path, prov_node_fn *visit,
                              void *context)
{
    search self = {.store = store, .path = path};
    prov__node_set found = {0};

    if (!store || !path || !visit)
        return prov__fail_null();

    int rc = run_search(&self);
    if (rc == PROV_OK)
        rc = list_found(&found, &self);
    if (rc == PROV_OK)
        rc = prov__nodes_visit(store, &found.ids, visit, context);
    prov__set_clear(&found);
    clear_search(&self);
    return rc;
}
