#include "archive/import_files.h"

#include <stdlib.h>
#include <string.h>

#include "archive/aiida.h"
#include "archive/import_contents.h"
#include "base/buffer.h"
#include "base/error.h"
#include "base/strings.h"
#include "file/path.h"
#include "tree/tree_value.h"
#include "value/json_bytes.h"
#include "value/json_parse.h"
#include "value/value.h"

/* Each folder takes two levels of JSON, and so do the files in the deepest. */
#define LIST_DEPTH_MAX (2 * PROV__TREE_DEPTH_MAX + 2)

typedef struct list_walk {
    prov__tree *tree;
    prov__import *import;
    const json_t *own_entries;
    prov__buffer path; /* of the current entry, spelled as a key in JSON */
} list_walk;

static bool is_executable(const list_walk *walk)
{
    const char *own_entry = json_string_value(json_object_get(walk->own_entries, walk->path.bytes));

    return own_entry && prov__starts_with(own_entry, "executable ");
}

/* Adds the current entry. `key` is NULL for a folder. */
static int add_entry(list_walk *walk, const char *key)
{
    prov__entry entry = {.kind = PROV__FOLDER};
    char *name = NULL;
    int rc;

    if ((rc = prov__key_to_bytes(&name, walk->path.bytes)) < 0)
        goto done;
    if (key) {
        entry.kind = is_executable(walk) ? PROV__EXECUTABLE : PROV__FILE;
        if ((rc = prov__import_content(&entry, walk->import, key)) < 0)
            goto done;
    }
    rc = prov__tree_add(walk->tree, name, &entry);

done:
    free(name);
    return rc;
}

/* Adds all that is below the current entry. */
static int add_children(list_walk *walk, const json_t *folder)
{
    size_t folder_length = walk->path.size;
    const char *leaf;
    json_t *child;
    int rc;

    json_object_foreach (json_object_get(folder, PROV__AIIDA_ENTRIES), leaf, child) {
        const char *key = json_string_value(json_object_get(child, PROV__AIIDA_FILE_KEY));

        if (!prov__path_is_plain(leaf) || strchr(leaf, '/'))
            return prov__fail(PROV_ECORRUPT, "the file name '%.200s' leaves its folder", leaf);

        prov__buffer_printf(&walk->path, "%s%s", folder_length > 0 ? "/" : "", leaf);
        if ((rc = prov__buffer_check(&walk->path)) < 0)
            return rc;
        if ((rc = add_entry(walk, key)) < 0)
            return rc;
        if ((rc = add_children(walk, child)) < 0)
            return rc;
        prov__buffer_truncate(&walk->path, folder_length);
    }
    return PROV_OK;
}

static int parse_list(json_t **out, const char *list)
{
    int rc = prov__json_parse(out, list ? list : "{}", "its list of files", LIST_DEPTH_MAX);

    if (rc == PROV_ELIMIT)
        return prov__fail(PROV_ELIMIT, "its folders are nested deeper than the limit of %d levels",
                          PROV__TREE_DEPTH_MAX);
    /* It is the archive that is at fault, and not an argument. */
    return rc == PROV_EINVAL ? PROV_ECORRUPT : rc;
}

int prov__import_files(prov__tree *tree, prov__import *import, const char *list,
                       json_t *own_entries)
{
    list_walk walk = {.tree = tree, .import = import, .own_entries = own_entries};
    json_t *top = NULL;
    const char *name;
    json_t *entry;
    int rc;

    if ((rc = parse_list(&top, list)) < 0)
        goto done;
    if ((rc = add_children(&walk, top)) < 0)
        goto done;

    /* An executable that came with its contents is added twice. Settling checks that they agree. */
    json_object_foreach (own_entries, name, entry)
        if ((rc = prov__tree_add_record(tree, name, entry)) < 0)
            goto done;
    rc = prov__tree_settle(tree);

done:
    json_decref(top);
    prov__buffer_clear(&walk.path);
    return rc;
}
