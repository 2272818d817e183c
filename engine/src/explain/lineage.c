/* How a result was made, and what depends on it. */
#include <prov/explain.h>
#include <stdlib.h>

#include "command/command.h"
#include "file/path.h"
#include "graph/traverse.h"
#include "tree/scan.h"

/* ?1 is the digest, ?2 the path's name in its project, ?3 its last part. */
#define BEST_HOLDER(trees, same_path, same_leaf)                                                   \
    "SELECT node.id FROM " trees " ORDER BY EXISTS (SELECT 1 FROM product WHERE"                   \
    " product.node = node.id AND " same_path ") DESC, " same_leaf " DESC,"                         \
    " EXISTS (SELECT 1 FROM link WHERE target = node.id AND link.type = 4) DESC,"                  \
    " node.label = 'set aside', node.id DESC LIMIT 1"

static int find_holder(int64_t *id, prov_store *store, const prov__place *place, prov__tree *tree,
                       bool folder)
{
    const char *leaf = prov__path_leaf(place->path);
    prov__digest digest;
    int rc;

    if (!folder)
        digest = tree->items[0].digest;
    else if ((rc = prov__tree_settle(tree)) < 0 || (rc = prov__tree_identity(&digest, tree)) < 0)
        return rc;
    return prov__query_int(
        id, PROV__DB(store),
        folder ? BEST_HOLDER(
                     "tree CROSS JOIN node ON node.tree = tree.id WHERE digest = ?1 AND kind = 1",
                     "path = ?2", "?3 IS NULL")
               : BEST_HOLDER(
                     "tree_entry CROSS JOIN node USING (tree) WHERE digest = ?1 AND node.kind = 1",
                     "?2 IN (path, path || '/' || name)", "name = ?3"),
        PROV__ARGS(arg_digest(&digest), arg_text(place->name), arg_text(leaf)));
}

int prov_node_find_by_content(prov_node **out, prov_store *store, const char *path)
{
    char *here = NULL, *project = NULL;
    prov__place place = {0};
    prov__tree tree = {0};
    struct stat info;
    int64_t id = 0;
    int rc;

    if (!out || !store || !path)
        return prov__fail_null();
    *out = NULL;
    if (stat(path, &info) < 0)
        return prov__fail_errno("cannot read '%s'", path);
    if ((rc = prov__path_absolute(&here, NULL, ".")) == PROV_OK &&
        (rc = prov__project_of(&project, here)) == PROV_OK &&
        (rc = prov__place_of(&place, project, here, path)) == PROV_OK &&
        (rc = prov__tree_scan(&tree, &store->core, S_ISDIR(info.st_mode) ? "" : "file", path,
                              &(prov__scan){.flags = PROV__SCAN_FOLLOW_TOP})) == PROV_OK &&
        (rc = prov__tree_digest(&tree, &store->core, -1)) == PROV_OK && tree.count > 0)
        rc = find_holder(&id, store, &place, &tree, S_ISDIR(info.st_mode));
    if (rc == 0)
        rc = prov__fail(PROV_ENOTFOUND,
                        "no node holds the contents of '%s': it was made or changed outside prov",
                        path);
    prov__tree_clear(&tree);
    prov__place_clear(&place);
    free(project);
    free(here);
    return rc < 0 ? rc : prov_node_load_id(out, store, id);
}

int prov_node_lineage(prov_node *node, prov_node_fn *visit, void *context)
{
    prov__node_set set = {0};
    int rc;

    if (!node || !visit)
        return prov__fail_null();
    if ((rc = prov__node_check_stored(node, "trace its lineage")) == PROV_OK &&
        (rc = prov__set_add(&set, node->id)) >= 0 &&
        (rc = prov__set_close(&set, node->store, 0, PROV_LINK_CREATE | PROV_LINKS_INPUT)) ==
            PROV_OK)
        rc = prov__nodes_visit(node->store, &set.ids, visit, context);
    prov__set_clear(&set);
    return rc;
}

int prov_node_impact(prov_node *node, prov_node_fn *visit, void *context)
{
    prov__node_set set = {0};
    size_t kept = 0;
    int rc;

    if (!node || !visit)
        return prov__fail_null();
    if ((rc = prov__node_check_stored(node, "trace its impact")) == PROV_OK)
        rc = prov__set_add_twins(&set, node);
    if (rc >= 0 && node->kind == PROV_WORKFLOW)
        rc = prov__set_close(&set, node->store, PROV_LINKS_CALL, 0);
    if (rc >= 0 && (rc = prov__set_close(&set, node->store, PROV_LINK_CREATE | PROV_LINKS_INPUT,
                                         0)) == PROV_OK) {
        prov__set_sort(&set);
        for (size_t i = 0; i < set.ids.count; i++)
            if (set.ids.items[i] != node->id)
                set.ids.items[kept++] = set.ids.items[i];
        set.ids.count = kept;
        rc = prov__nodes_visit(node->store, &set.ids, visit, context);
    }
    prov__set_clear(&set);
    return rc;
}
