#include "node/file_data.h"

#include <prov/data.h>
#include <prov/files.h>
#include <string.h>
#include <sys/stat.h>

#include "base/error.h"
#include "file/path.h"
#include "node/attributes.h"
#include "node/create.h"
#include "node/node.h"

/* The static functions here may fail with a node in *out. This frees it if so, and returns `rc`. */
static int discard_on_failure(prov_node **out, int rc)
{
    if (rc < 0) {
        prov_node_free(*out);
        *out = NULL;
    }
    return rc;
}

static int new_empty_file(prov_node **out, prov_store *store, const char *name)
{
    int rc;

    *out = NULL;
    if (strchr(name, '/'))
        return prov__fail(PROV_EINVAL, "'%s' cannot name a data.file, as it holds a '/'", name);
    if ((rc = prov__node_new(out, store, PROV_DATA, "data.file", NULL)) < 0)
        return rc;
    return prov__node_put(*out, "filename", prov_json_from_bytes(name));
}

static int new_empty_folder(prov_node **out, prov_store *store)
{
    return prov__node_new(out, store, PROV_DATA, "data.folder", NULL);
}

int prov_file_new(prov_node **out, prov_store *store, const char *path, const char *name)
{
    struct stat info;

    if (!out || !store || !path)
        return prov__fail_null();

    *out = NULL;
    if (stat(path, &info) == 0 && S_ISDIR(info.st_mode))
        return prov__fail(PROV_ETYPE, "'%s' is a folder, not a file", path);
    if (!name)
        name = prov__path_leaf(path);

    int rc = new_empty_file(out, store, name);
    if (rc == PROV_OK)
        rc = prov_node_add_path(*out, name, path);
    return discard_on_failure(out, rc);
}

int prov_file_new_bytes(prov_node **out, prov_store *store, const char *name, const void *bytes,
                        size_t size)
{
    if (!out || !store || !name)
        return prov__fail_null();

    int rc = new_empty_file(out, store, name);
    if (rc == PROV_OK)
        rc = prov_node_add_bytes(*out, name, bytes, size);
    return discard_on_failure(out, rc);
}

int prov_folder_new(prov_node **out, prov_store *store, const char *path)
{
    if (!out || !store)
        return prov__fail_null();

    int rc = new_empty_folder(out, store);
    if (rc == PROV_OK && path)
        rc = prov_node_add_path(*out, NULL, path);
    return discard_on_failure(out, rc);
}

static int file_from_entry(prov_node **out, prov_store *store, const prov__entry *entry)
{
    const char *name = prov__path_leaf(entry->name);
    int rc;

    if ((rc = new_empty_file(out, store, name)) < 0)
        return rc;
    return prov__tree_add(&(*out)->tree, name, entry);
}

static int folder_from_entries(prov_node **out, prov_store *store, const prov__tree *tree,
                               const char *folder)
{
    size_t first;
    size_t count = prov__tree_range(&first, tree, folder);
    int rc = new_empty_folder(out, store);

    for (size_t i = first; i < first + count && rc == PROV_OK; i++) {
        const prov__entry *entry = &tree->items[i];

        rc = prov__tree_add(&(*out)->tree, prov__path_within(entry->name, folder), entry);
    }
    return rc;
}

int prov__node_from_tree(prov_node **out, prov_store *store, const prov__tree *tree,
                         const char *name)
{
    const prov__entry *entry = prov__tree_find(tree, name);
    int rc;

    /* Only an empty folder has an entry of its own. */
    if (!entry)
        rc = folder_from_entries(out, store, tree, name);
    else if (entry->kind == PROV__FOLDER)
        rc = new_empty_folder(out, store);
    else
        rc = file_from_entry(out, store, entry);

    if (rc == PROV_OK) {
        /* The entries were added in their order. */
        (*out)->tree.settled = (*out)->tree.count;
        rc = prov__node_hold_contents(*out);
    }
    return discard_on_failure(out, rc);
}
