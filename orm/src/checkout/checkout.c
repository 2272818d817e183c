/* Getting files out of nodes. */
#include <inttypes.h>
#include <prov/files.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "file/files.h"
#include "file/path.h"
#include "node/node.h"
#include "store/lock.h"
#include "tree/restore.h"
#include "tree/scan.h"

int prov_node_each_entry(prov_node *node, prov_entry_fn *visit, void *context)
{
    const prov__tree *tree;
    int rc;

    if (!node || !visit)
        return prov__fail_null();
    rc = prov__node_tree(&tree, node);
    for (size_t i = 0; rc == PROV_OK && i < tree->count; i++) {
        const prov__entry *entry = &tree->items[i];
        char hex[PROV_HASH_SIZE];
        prov_entry shown = {
            .name = entry->name,
            .digest = prov__entry_is_file(entry) ? prov__digest_format(hex, &entry->digest) : NULL,
            .target = entry->target,
            .size = entry->size,
            .kind = (prov_entry_kind)entry->kind};

        rc = visit(&shown, context);
    }
    return rc;
}

static int no_such_file(const prov_node *node, const char *name)
{
    return prov__fail(PROV_ENOTFOUND, "the %s node %" PRId64 " holds no %s%s%s", node->type,
                      node->id, name ? "'" : "files", name ? name : "",
                      name ? "'; 'prov show' lists its files" : "");
}

int prov_node_stream(prov_node *node, const char *name, prov_write_fn *write, void *context)
{
    const prov__entry *entry;
    const prov__tree *tree;
    size_t first, count;
    int rc;

    if (!node || !write)
        return prov__fail_null();
    if ((rc = prov__node_tree(&tree, node)) < 0)
        return rc;
    if ((count = prov__tree_range(&first, tree, name ? name : "")) == 0)
        return no_such_file(node, name);
    entry = &tree->items[first];
    if (!name && count > 1)
        return prov__fail(PROV_EAMBIGUOUS,
                          "node %" PRId64 " holds %zu files; name one, such as '%s'", node->id,
                          count, entry->name);
    if (!prov__entry_is_file(entry) || (name && strcmp(name, entry->name) != 0))
        return prov__fail(PROV_ETYPE, "'%s' in node %" PRId64 " is a folder or a link, not a file",
                          name ? name : entry->name, node->id);
    return prov__content_stream(&node->store->core, &entry->digest, entry->name, write, context);
}

int prov_node_read(char **out, size_t *size, prov_node *node, const char *name)
{
    prov__buffer bytes = {0};
    int rc;

    if (!out)
        return prov__fail_null();
    *out = NULL;
    if ((rc = prov_node_stream(node, name, prov__buffer_write, &bytes)) < 0)
        prov__buffer_clear(&bytes);
    if (size)
        *size = bytes.size;
    return rc < 0 ? rc : prov__buffer_take(out, &bytes);
}

/* Whether some stored node has this file or link, so that the user can find it again. */
static int is_recorded(prov_store *store, const prov__entry *entry)
{
    if (entry->kind == PROV__FOLDER)
        return 1;
    if (entry->kind == PROV__LINK)
        return prov__query_int(NULL, PROV__DB(store), "SELECT 1 FROM tree_entry WHERE target = ?1",
                               PROV__ARGS(arg_text(entry->target)));
    return entry->kept ? 0
                       : prov__query_int(NULL, PROV__DB(store),
                                         "SELECT 1 FROM tree_entry WHERE digest = ?1",
                                         PROV__ARGS(arg_digest(&entry->digest)));
}

static int store_aside(prov_store *store, const prov__tree *files)
{
    prov_node *node = NULL;
    char more[48] = "";
    int rc;

    if ((rc = prov__node_from_tree(&node, store, files, "")) == PROV_OK &&
        (rc = prov_node_set_label(node, "set aside")) == PROV_OK &&
        (rc = prov__txn_begin(store, PROV__DURABLE)) == PROV_OK)
        rc = prov__txn_end(store, prov__node_write(node));
    if (files->count > 1)
        snprintf(more, sizeof more, " and %zu more", files->count - 1);
    if (rc == PROV_OK)
        prov__notice(&store->core,
                     "set aside '%s'%s; to get %s back: prov checkout %" PRId64 " set-aside",
                     files->items[0].name, more, *more ? "them" : "it", node->id);
    prov_node_free(node);
    return rc;
}

int prov__set_aside(prov_store *store, prov__tree *files)
{
    prov__tree unknown = {0};
    int rc;

    if (files->count == 0)
        return PROV_OK;
    if ((rc = prov__tree_settle(files)) < 0 || (rc = prov__contents_hold(&store->core)) < 0)
        return rc;
    rc = prov__tree_keep(files, &store->core, INT64_MAX, PROV__CHECK_INTACT);
    for (size_t i = 0; i < files->count && rc >= 0; i++) {
        const prov__entry *entry = &files->items[i];

        if (entry->origin && entry->origin->changed)
            rc = prov__fail(PROV_EBUSY, "'%s' is being written by another program; wait for it",
                            entry->origin->path);
        else if ((rc = is_recorded(store, entry)) == 0)
            rc = prov__tree_add(&unknown, entry->name, entry);
    }
    if (rc >= 0 && (rc = prov__tree_settle(&unknown)) == PROV_OK && unknown.count > 0)
        rc = store_aside(store, &unknown);
    prov__tree_clear(&unknown);
    prov__contents_release(&store->core);
    return rc;
}

static int check_out(prov__restore *plan, prov_store *store, const prov__tree *tree,
                     const char *folder, unsigned flags)
{
    struct stat info;
    int rc;

    if (stat(folder, &info) == 0 && !S_ISDIR(info.st_mode))
        return prov__fail(PROV_EEXISTS, "'%s' is not a folder; name one to write into", folder);
    if ((rc = prov__make_folders(folder)) < 0 ||
        (rc = prov__restore_plan(plan, &store->core, tree, "", folder, PROV__RESTORE_FOLLOW)) < 0)
        return rc;
    if (plan->displaced.count > 0 && !(flags & PROV_CHECKOUT_REPLACE))
        return prov__fail(PROV_EEXISTS,
                          "'%s' in '%s' exists and differs, so nothing was written; choose another "
                          "folder, or ask for it to be replaced",
                          plan->displaced.items[0].name, folder);
    if ((rc = prov__restore_stage(plan, &store->core)) < 0 ||
        (rc = prov__set_aside(store, &plan->displaced)) < 0)
        return rc;
    return prov__restore_apply(plan, 0);
}

int prov_node_checkout(prov_node *node, const char *name, const char *folder, unsigned flags)
{
    prov__restore plan = {0};
    const prov__tree *tree;
    prov__tree part = {0};
    int rc;

    if (!node || !folder || !*folder)
        return prov__fail_null();
    if ((rc = prov__flags_check(flags, PROV_CHECKOUT_REPLACE, __func__)) == PROV_OK &&
        (rc = prov__node_tree(&tree, node)) == PROV_OK &&
        (rc = prov__tree_add_part(&part, tree, name ? name : "")) == PROV_OK &&
        (rc = prov__tree_settle(&part)) == PROV_OK)
        rc = part.count == 0 && (name || strcmp(node->type, "data.folder") != 0)
                 ? no_such_file(node, name)
                 : check_out(&plan, node->store, &part, folder, flags);
    prov__restore_clear(&plan);
    prov__tree_clear(&part);
    return rc;
}
