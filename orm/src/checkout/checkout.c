/* Getting files out of nodes. */
#include <inttypes.h>
#include <prov/files.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/arguments.h"
#include "base/buffer.h"
#include "base/error.h"
#include "checkout/writing.h"
#include "file/files.h"
#include "file/folders.h"
#include "file/real_path.h"
#include "node/node.h"
#include "node/repository.h"
#include "store/content.h"
#include "store/content_read.h"

/* ---- Listing and reading ---- */

static int visit_entry(const prov__entry *entry, prov_entry_fn *visit, void *context)
{
    prov_entry shown = {.name = entry->name,
                        .target = entry->target,
                        .size = entry->size,
                        .kind = (prov_entry_kind)entry->kind};
    char hex[PROV_HASH_SIZE];

    if (prov__entry_is_file(entry))
        shown.digest = prov__digest_format(hex, &entry->digest);
    return visit(&shown, context);
}

int prov_node_each_entry(prov_node *node, prov_entry_fn *visit, void *context)
{
    if (!node || !visit)
        return prov__fail_null();

    const prov__tree *tree;
    int rc = prov__node_tree(&tree, node);

    for (size_t i = 0; i < tree->count && rc == PROV_OK; i++)
        rc = visit_entry(&tree->items[i], visit, context);
    return rc;
}

int prov_node_stream(prov_node *node, const char *name, prov_write_fn *write, void *context)
{
    const prov__entry *file;
    int rc;

    if (!node || !write)
        return prov__fail_null();
    if ((rc = prov__node_find_file(&file, node, name)) < 0)
        return rc;
    return prov__content_stream(&node->store->core, &file->digest, file->name, write, context);
}

int prov_node_read(char **out, size_t *size, prov_node *node, const char *name)
{
    prov__buffer bytes = {0};
    int rc;

    if (!out)
        return prov__fail_null();

    *out = NULL;
    if (size)
        *size = 0;
    if ((rc = prov_node_stream(node, name, prov__buffer_write, &bytes)) < 0) {
        prov__buffer_clear(&bytes);
        return rc;
    }

    if (size)
        *size = bytes.size;
    return prov__buffer_take(out, &bytes);
}

/* ---- Writing into a folder ---- */

static int check_out(prov_node *node, const prov__tree *tree, const char *folder, unsigned flags)
{
    char cause[64];
    struct stat info;
    char *real;
    int rc;

    if (stat(folder, &info) == 0 && !S_ISDIR(info.st_mode))
        return prov__fail(PROV_EEXISTS, "'%s' is not a folder; name one to write into", folder);
    if ((rc = prov__make_folders(folder)) < 0)
        return rc;
    if ((rc = prov__real_target(&real, folder)) < 0)
        return rc;
    snprintf(cause, sizeof cause, "a checkout of node %" PRId64, node->id);

    prov__writing writing = {.tree = tree,
                             .replace_outputs = flags & PROV_CHECKOUT_REPLACE,
                             .replace_users_files = flags & PROV_CHECKOUT_REPLACE,
                             .cause = {.folder = real, .words = cause}};
    rc = prov__strings_add(&writing.names, "");
    if (rc == PROV_OK)
        rc = prov__strings_add(&writing.paths, real);
    if (rc == PROV_OK)
        rc = prov__writing_carry_out(&writing, node->store);
    prov__writing_clear(&writing);
    free(real);
    return rc;
}

static int select_part(prov__tree *part, prov_node *node, const char *name)
{
    const prov__tree *tree;
    int rc;

    if ((rc = prov__node_tree(&tree, node)) < 0)
        return rc;
    if ((rc = prov__tree_add_part(part, tree, name ? name : "")) < 0)
        return rc;

    bool is_whole_folder = !name && strcmp(node->type, "data.folder") == 0;
    if (part->count == 0 && !is_whole_folder)
        return prov__fail_no_such_file(node, name);
    return prov__tree_settle(part);
}

int prov_node_checkout(prov_node *node, const char *name, const char *folder, unsigned flags)
{
    prov__tree part = {0};

    if (!node || !folder || !*folder)
        return prov__fail_null();

    int rc = prov__flags_check(flags, PROV_CHECKOUT_REPLACE, __func__);
    if (rc == PROV_OK)
        rc = select_part(&part, node, name);
    if (rc == PROV_OK)
        rc = check_out(node, &part, folder, flags);
    prov__tree_clear(&part);
    return rc;
}
