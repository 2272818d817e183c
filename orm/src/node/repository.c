/* Putting files into nodes. */
#include <inttypes.h>
#include <prov/data.h>
#include <prov/files.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "file/path.h"
#include "node/node.h"
#include "node/private_files.h"
#include "store/lock.h"
#include "store/reading.h"
#include "tree/scan.h"

int prov__node_tree(const prov__tree **out, prov_node *node)
{
    *out = &node->tree;
    if (node->tree.count > 0)
        return PROV_OK;

    int rc = prov__tree_load(&node->tree, &node->store->core, node->tree_id);
    prov__private_files_apply(&node->tree, node->recipe);
    return rc;
}

int prov__node_hold_contents(prov_node *node)
{
    int rc = node->holds_contents ? PROV_OK : prov__contents_hold(&node->store->core);

    node->holds_contents = rc == PROV_OK;
    return rc;
}

void prov__node_release_contents(prov_node *node)
{
    if (node->holds_contents)
        prov__contents_release(&node->store->core);
    node->holds_contents = false;
}

static int begin_adding(prov_node *node)
{
    const prov__tree *tree;
    int rc;

    if ((rc = prov__node_begin_change(node, "add a file")) < 0 ||
        (rc = prov__node_tree(&tree, node)) < 0)
        return rc;
    if (tree->count > 0 && strcmp(node->type, "data.file") == 0)
        return prov__fail(PROV_EEXISTS, "a data.file holds one file; use a folder for more");
    node->tree_id = 0;
    return prov__node_hold_contents(node);
}

/* Refuses a name if it is taken, or if a folder above it is taken by something else. */
static int check_free(const prov__tree *tree, char *name)
{
    size_t first;

    if (prov__tree_range(&first, tree, name) > 0)
        return prov__fail(PROV_EEXISTS, "the node already holds '%s'", name);
    for (char *slash = name; (slash = strchr(slash, '/')); *slash++ = '/') {
        prov__entry *above;

        *slash = '\0';
        above = prov__tree_find(tree, name);
        if (above && above->kind != PROV__FOLDER) {
            int rc = prov__fail(PROV_EEXISTS, "the node holds '%s', which is not a folder", name);

            *slash = '/';
            return rc;
        }
    }
    return PROV_OK;
}

/* Moves a settled tree's entries into the node: all of them, or none. */
static int merge(prov_node *node, prov__tree *part)
{
    prov__tree *tree = &node->tree;
    int rc = PROV_OK;

    for (size_t i = 0; i < part->count && tree->count > 0 && rc == PROV_OK; i++)
        rc = check_free(tree, part->items[i].name);
    return rc < 0 ? rc : prov__tree_absorb(tree, part);
}

int prov_node_add_path(prov_node *node, const char *name, const char *path)
{
    prov__tree part = {0};
    prov__core *core;
    int rc;

    if (!node || !path)
        return prov__fail_null();
    core = &node->store->core;
    if ((rc = begin_adding(node)) == PROV_OK &&
        (rc = prov__tree_scan(&part, core, name ? name : "", path,
                              &(prov__scan){.flags = PROV__SCAN_FOLLOW_TOP})) == PROV_OK &&
        (rc = prov__tree_settle(&part)) == PROV_OK)
        rc = prov__tree_keep(&part, core, INT64_MAX, PROV__CHECK_INTACT);
    for (size_t i = 0; i < part.count && rc == PROV_OK; i++)
        if (part.items[i].origin && part.items[i].origin->changed)
            rc =
                prov__fail(PROV_EBUSY, "'%s' changed while it was read; add it once it is complete",
                           part.items[i].origin->path);
    if (rc == PROV_OK)
        rc = merge(node, &part);
    prov__tree_clear(&part);
    return rc;
}

int prov_node_add_bytes(prov_node *node, const char *name, const void *bytes, size_t size)
{
    prov__tree part = {0};
    int rc;

    if (!node || !name || (!bytes && size))
        return prov__fail_null();
    if ((rc = begin_adding(node)) == PROV_OK &&
        (rc = prov__tree_add(
             &part, name, &(prov__entry){.kind = PROV__FILE, .size = (int64_t)size})) == PROV_OK &&
        (rc = prov__content_put(&part.items[0].digest, &node->store->core, bytes, size)) ==
            PROV_OK) {
        part.items[0].kept = true;
        rc = merge(node, &part);
    }
    prov__tree_clear(&part);
    return rc;
}

static int hand_over(prov_node **out, int rc)
{
    if (rc < 0) {
        prov_node_free(*out);
        *out = NULL;
    }
    return rc;
}

static int new_file(prov_node **out, prov_store *store, const char *name)
{
    int rc;

    *out = NULL;
    if (strchr(name, '/'))
        return prov__fail(PROV_EINVAL, "'%s' cannot name a data.file, as it holds a '/'", name);
    if ((rc = prov__node_new(out, store, PROV_DATA, "data.file", NULL)) < 0)
        return rc;
    return prov__node_put(*out, "filename", prov_json_from_bytes(name));
}

int prov_file_new(prov_node **out, prov_store *store, const char *path, const char *name)
{
    struct stat info;
    int rc;

    if (!out || !store || !path)
        return prov__fail_null();
    *out = NULL;
    if (stat(path, &info) == 0 && S_ISDIR(info.st_mode))
        return prov__fail(PROV_ETYPE, "'%s' is a folder, not a file", path);
    name = name ? name : prov__path_leaf(path);
    rc = new_file(out, store, name);
    return hand_over(out, rc < 0 ? rc : prov_node_add_path(*out, name, path));
}

int prov_file_new_bytes(prov_node **out, prov_store *store, const char *name, const void *bytes,
                        size_t size)
{
    int rc;

    if (!out || !store || !name)
        return prov__fail_null();
    rc = new_file(out, store, name);
    return hand_over(out, rc < 0 ? rc : prov_node_add_bytes(*out, name, bytes, size));
}

int prov_folder_new(prov_node **out, prov_store *store, const char *path)
{
    int rc;

    if (!out || !store)
        return prov__fail_null();
    rc = prov__node_new(out, store, PROV_DATA, "data.folder", NULL);
    return hand_over(out, rc < 0 || !path ? rc : prov_node_add_path(*out, NULL, path));
}

int prov__node_from_tree(prov_node **out, prov_store *store, const prov__tree *tree,
                         const char *name)
{
    const prov__entry *single = *name ? prov__tree_find(tree, name) : NULL;
    size_t first, count = prov__tree_range(&first, tree, name);
    int rc;

    if (single && single->kind != PROV__FOLDER) {
        if ((rc = new_file(out, store, prov__path_leaf(name))) == PROV_OK)
            rc = prov__tree_add(&(*out)->tree, prov__path_leaf(name), single);
    } else {
        rc = prov__node_new(out, store, PROV_DATA, "data.folder", NULL);
        for (size_t i = first; i < first + count && !single && rc == PROV_OK; i++)
            rc = prov__tree_add(&(*out)->tree, prov__path_within(tree->items[i].name, name),
                                &tree->items[i]);
    }
    if (rc == PROV_OK) {
        (*out)->tree.settled = (*out)->tree.count;
        rc = prov__node_hold_contents(*out);
    }
    return hand_over(out, rc);
}

int prov_file_digest(char out[PROV_HASH_SIZE], prov_store *store, const char *path)
{
    prov__reading reading;
    int rc;

    if (!out || !store || !path)
        return prov__fail_null();
    if ((rc = prov__file_identify(&reading, &store->core, path)) == PROV_OK)
        prov__digest_format(out, &reading.digest);
    return rc;
}
