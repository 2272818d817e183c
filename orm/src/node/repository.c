#include "node/repository.h"

#include <prov/files.h>
#include <string.h>

#include "base/error.h"
#include "node/node.h"
#include "node/private_files.h"
#include "store/content.h"
#include "store/content_write.h"
#include "store/reading.h"
#include "tree/contents.h"
#include "tree/scan.h"
#include "tree/tree_table.h"

int prov__node_tree(const prov__tree **out, prov_node *node)
{
    int rc;

    *out = &node->tree;
    if (node->tree.count > 0)
        return PROV_OK;

    if ((rc = prov__tree_load(&node->tree, &node->store->core, node->tree_id)) < 0)
        return rc;
    prov__private_files_apply(&node->tree, node->recipe);
    return PROV_OK;
}

static int begin_adding(prov_node *node)
{
    const prov__tree *tree;
    int rc;

    if ((rc = prov__node_begin_change(node, "add a file")) < 0)
        return rc;
    if ((rc = prov__node_tree(&tree, node)) < 0)
        return rc;
    if (tree->count > 0 && strcmp(node->type, "data.file") == 0)
        return prov__fail(PROV_EEXISTS, "a data.file holds one file; use a folder for more");

    node->tree_id = 0;
    return prov__node_hold_contents(node);
}

/* Refuses a name if it is taken, or if a folder above it is taken by something else. */
static int check_name_free(const prov__tree *tree, const char *name)
{
    if (prov__tree_holds(tree, name))
        return prov__fail(PROV_EEXISTS, "the node already holds '%s'", name);

    const prov__entry *above = prov__tree_find_above(tree, name);
    if (above && above->kind != PROV__FOLDER)
        return prov__fail(PROV_EEXISTS, "the node holds '%s', which is not a folder", above->name);
    return PROV_OK;
}

/* Moves a settled tree's entries into the node: all of them, or none. */
static int merge(prov_node *node, prov__tree *part)
{
    if (node->tree.count > 0) {
        for (size_t i = 0; i < part->count; i++) {
            int rc = check_name_free(&node->tree, part->items[i].name);

            if (rc < 0)
                return rc;
        }
    }
    return prov__tree_absorb(&node->tree, part);
}

static int check_unchanged(const prov__tree *part)
{
    for (size_t i = 0; i < part->count; i++) {
        const prov__origin *origin = part->items[i].origin;

        if (origin && origin->changed)
            return prov__fail(PROV_EBUSY,
                              "'%s' changed while it was read; add it once it is complete",
                              origin->path);
    }
    return PROV_OK;
}

/* Makes a tree of what is at `path`, and puts its contents into the store. */
static int keep_path(prov__tree *out, prov__core *core, const char *name, const char *path)
{
    const prov__scan scan = {.flags = PROV__SCAN_FOLLOW_TOP};
    int rc;

    if ((rc = prov__tree_scan(out, core, name, path, &scan)) < 0)
        return rc;
    if ((rc = prov__tree_settle(out)) < 0)
        return rc;
    if ((rc = prov__tree_keep(out, core, INT64_MAX, PROV__CHECK_INTACT)) < 0)
        return rc;
    return check_unchanged(out);
}

int prov_node_add_path(prov_node *node, const char *name, const char *path)
{
    int rc;

    if (!node || !path)
        return prov__fail_null();
    if ((rc = begin_adding(node)) < 0)
        return rc;

    prov__tree part = {0};
    rc = keep_path(&part, &node->store->core, name ? name : "", path);
    if (rc == PROV_OK)
        rc = merge(node, &part);
    prov__tree_clear(&part);
    return rc;
}

/* Makes a tree of one file, and puts its bytes into the store. */
static int keep_bytes(prov__tree *out, prov__core *core, const char *name, const void *bytes,
                      size_t size)
{
    const prov__entry file = {.kind = PROV__FILE, .size = (int64_t)size};
    int rc;

    if ((rc = prov__tree_add(out, name, &file)) < 0)
        return rc;
    if ((rc = prov__content_put(&out->items[0].digest, core, bytes, size)) < 0)
        return rc;
    out->items[0].kept = true;
    return PROV_OK;
}

int prov_node_add_bytes(prov_node *node, const char *name, const void *bytes, size_t size)
{
    int rc;

    if (!node || !name || (!bytes && size > 0))
        return prov__fail_null();
    if ((rc = begin_adding(node)) < 0)
        return rc;

    prov__tree part = {0};
    rc = keep_bytes(&part, &node->store->core, name, bytes, size);
    if (rc == PROV_OK)
        rc = merge(node, &part);
    prov__tree_clear(&part);
    return rc;
}

int prov_file_digest(char out[PROV_HASH_SIZE], prov_store *store, const char *path)
{
    prov__reading reading;
    int rc;

    if (!out || !store || !path)
        return prov__fail_null();
    if ((rc = prov__file_identify(&reading, &store->core, path)) < 0)
        return rc;

    prov__digest_format(out, &reading.digest);
    return PROV_OK;
}
