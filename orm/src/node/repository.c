#include "node/repository.h"

#include <inttypes.h>
#include <prov/files.h>
#include <string.h>

#include "base/error.h"
#include "base/guard.h"
#include "node/handle.h"
#include "node/node.h"
#include "node/private_files.h"
#include "node/setter.h"
#include "store/content.h"
#include "store/content_put.h"
#include "store/reading.h"
#include "tree/contents.h"
#include "tree/scan.h"
#include "tree/tree_table.h"

static int load_tree_once(prov_node *node)
{
    int rc;

    if (node->tree.count > 0)
        return PROV_OK;

    if ((rc = prov__tree_load(&node->tree, &node->store->core, node->tree_id)) < 0)
        return rc;
    prov__private_files_apply(&node->tree, node->recipe);
    return PROV_OK;
}

int prov__fail_no_such_file(const prov_node *node, const char *name)
{
    if (!name)
        return prov__fail(PROV_ENOTFOUND, "the %s node %" PRId64 " holds no files", node->type,
                          node->id);
    return prov__fail(PROV_ENOTFOUND,
                      "the %s node %" PRId64 " holds no '%s'; 'prov show' lists its files",
                      node->type, node->id, name);
}

int prov__node_find_file(const prov__entry **out, prov_node *node, const char *name)
{
    const prov__tree *tree;
    int rc;

    if ((rc = prov__node_tree(&tree, node)) < 0)
        return rc;

    size_t first;
    size_t count = prov__tree_range(&first, tree, name ? name : "");
    if (count == 0)
        return prov__fail_no_such_file(node, name);

    const prov__entry *entry = &tree->items[first];
    if (!name && count > 1)
        return prov__fail(PROV_EAMBIGUOUS,
                          "node %" PRId64 " holds %zu files; name one, such as '%s'", node->id,
                          count, entry->name);

    bool lies_below_name = name && strcmp(name, entry->name) != 0;
    if (lies_below_name || !prov__entry_is_file(entry))
        return prov__fail(PROV_ETYPE, "'%s' in node %" PRId64 " is a folder or a link, not a file",
                          name ? name : entry->name, node->id);
    *out = entry;
    return PROV_OK;
}

int prov__node_tree(const prov__tree **out, prov_node *node)
{
    int rc;

    *out = &node->tree;
    if ((rc = prov__guard_enter(PROV__GUARD(node->store))) < 0)
        return rc;
    rc = load_tree_once(node);
    prov__guard_leave(PROV__GUARD(node->store));
    return rc;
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

static int add_path(prov_node *node, const char *name, const char *path)
{
    int rc;

    if (!path)
        return prov__fail(PROV_EINVAL, "prov_node_add_path: a required argument is NULL");
    if ((rc = begin_adding(node)) < 0)
        return rc;

    prov__tree part = {0};
    rc = keep_path(&part, &node->store->core, name ? name : "", path);
    if (rc == PROV_OK)
        rc = merge(node, &part);
    prov__tree_clear(&part);
    return rc;
}

int prov_node_add_path(prov_node *node, const char *name, const char *path)
{
    int rc = prov__setter_begin(node);

    if (rc == PROV_OK)
        rc = add_path(node, name, path);
    return prov__setter_end(node, PROV__PART_FILE, name, rc);
}

/* Makes a tree of one file, and puts its bytes into the store. */
static int keep_parts(prov__tree *out, prov__core *core, const char *name, const prov_bytes *parts,
                      size_t count)
{
    int rc;

    if ((rc = prov__tree_add(out, name, &(prov__entry){.kind = PROV__FILE})) < 0)
        return rc;

    prov__entry *file = &out->items[0];
    if ((rc = prov__content_put_parts(&file->digest, &file->size, core, parts, count)) < 0)
        return rc;
    file->kept = true;
    return PROV_OK;
}

static bool are_all_given(const prov_bytes *parts, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (!parts || (!parts[i].bytes && parts[i].size > 0))
            return false;
    return true;
}

static int add_parts(prov_node *node, const char *name, const prov_bytes *parts, size_t count)
{
    int rc;

    if (!name || !are_all_given(parts, count))
        return prov__fail(PROV_EINVAL, "cannot add a file: its name or its bytes are NULL");
    if ((rc = begin_adding(node)) < 0)
        return rc;

    prov__tree added = {0};
    rc = keep_parts(&added, &node->store->core, name, parts, count);
    if (rc == PROV_OK)
        rc = merge(node, &added);
    prov__tree_clear(&added);
    return rc;
}

int prov_node_add_parts(prov_node *node, const char *name, const prov_bytes *parts, size_t count)
{
    int rc = prov__setter_begin(node);

    if (rc == PROV_OK)
        rc = add_parts(node, name, parts, count);
    return prov__setter_end(node, PROV__PART_FILE, name, rc);
}

int prov_node_add_bytes(prov_node *node, const char *name, const void *bytes, size_t size)
{
    return prov_node_add_parts(node, name, &(prov_bytes){.bytes = bytes, .size = size}, 1);
}

int prov__node_add_unhashed(prov_node *process, const char *name, const void *bytes, size_t size)
{
    const prov_bytes whole = {.bytes = bytes, .size = size};
    prov__tree added = {0};
    int rc;

    if ((rc = prov__node_hold_contents(process)) < 0)
        return rc;
    rc = keep_parts(&added, &process->store->core, name, &whole, 1);
    if (rc == PROV_OK)
        rc = merge(process, &added);
    prov__tree_clear(&added);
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
