/* Listing the files that were set aside, and putting them back. */
#include <prov/aside.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/arguments.h"
#include "base/error.h"
#include "checkout/modes.h"
#include "checkout/names.h"
#include "checkout/set_aside.h"
#include "checkout/writing.h"
#include "file/path.h"
#include "file/real_path.h"
#include "node/node.h"
#include "node/transaction.h"
#include "value/json_bytes.h"
#include "value/json_print.h"
#include "value/value.h"

/* Which files a call is about, and what it has found. */
typedef struct search {
    prov_store *store;
    unsigned flags;
    prov__ids nodes; /* newest first */
    char *path;      /* real; NULL for everywhere */
    json_t *found;   /* an array of descriptions */
    json_t *paths;   /* an object whose keys are the paths that a newer node has files for */
} search;

/* One node's files. */
typedef struct aside {
    int64_t node;
    char *folder;
    prov__tree away, back;
} aside;

static int search_begin(search *wanted, const prov_node *node, const char *path)
{
    int rc = PROV_OK;

    wanted->found = json_array();
    wanted->paths = json_object();
    if (!wanted->found || !wanted->paths)
        return prov__fail_memory();
    if (path)
        rc = prov__real_target(&wanted->path, path);
    if (rc < 0)
        return rc;
    if (node)
        return prov__ids_add(&wanted->nodes, node->id);
    return prov__query_ids(&wanted->nodes, PROV__DB(wanted->store),
                           "SELECT node FROM set_aside ORDER BY node DESC", NULL);
}

static int search_end(char **json, search *wanted, int rc)
{
    prov__ids_clear(&wanted->nodes);
    free(wanted->path);
    json_decref(wanted->paths);
    return prov__value_hand_over(json, wanted->found, rc);
}

static int aside_load(aside *out, prov_store *store)
{
    int rc = prov__aside_folder(&out->folder, store, out->node);

    if (rc < 0)
        return rc;
    return prov__aside_files(&out->away, &out->back, store, out->node);
}

static void aside_clear(aside *files)
{
    free(files->folder);
    prov__tree_clear(&files->away);
    prov__tree_clear(&files->back);
}

static int real_path_of(char **out, const aside *files, const char *name)
{
    char *path;
    int rc = prov__name_to_path(&path, files->folder, name);

    *out = NULL;
    if (rc == PROV_OK)
        rc = prov__real_location(out, path);
    free(path);
    return rc;
}

static bool is_wanted(const search *wanted, const char *real_path)
{
    return !wanted->path || prov__path_within(real_path, wanted->path);
}

static int describe(search *wanted, const aside *files, const prov__entry *entry, const char *path,
                    bool is_back)
{
    prov__rows rows = prov__query(PROV__DB(wanted->store),
                                  "SELECT created, cause "
                                  "FROM set_aside CROSS JOIN node ON id = node "
                                  "WHERE node = ?1",
                                  PROV__ARGS(arg_int(files->node)));
    int rc = PROV_OK;

    if (prov__rows_next(&rows))
        rc = prov__value_append(
            wanted->found,
            json_pack("{sI so so sI so so sb}", "node", (json_int_t)files->node, "name",
                      prov__value_text(prov__name_shown(entry->name)), "path",
                      prov__value_text(path), "size", (json_int_t)entry->size, "time",
                      prov__value_time(prov__column_int(&rows, 0)), "cause",
                      prov__value_text(prov__column_text(&rows, 1)), "put_back", is_back));
    return prov__rows_finish(&rows, rc);
}

/* ---- Listing ---- */

static int list_tree(search *wanted, const aside *files, bool is_back)
{
    const prov__tree *tree = is_back ? &files->back : &files->away;
    int rc = PROV_OK;

    for (size_t i = 0; i < tree->count && rc == PROV_OK; i++) {
        char *path;

        rc = real_path_of(&path, files, tree->items[i].name);
        if (rc == PROV_OK && is_wanted(wanted, path))
            rc = describe(wanted, files, &tree->items[i], path, is_back);
        free(path);
    }
    return rc;
}

static int list_node(search *wanted, int64_t node)
{
    aside files = {.node = node};
    int rc = aside_load(&files, wanted->store);

    if (rc == PROV_OK)
        rc = list_tree(wanted, &files, false);
    if (rc == PROV_OK && (wanted->flags & PROV_ASIDE_ALL))
        rc = list_tree(wanted, &files, true);
    aside_clear(&files);
    return rc;
}

int prov_aside_list(char **json, prov_store *store, const prov_node *node, const char *path,
                    unsigned flags)
{
    search wanted = {.store = store, .flags = flags};

    if (!json || !store)
        return prov__fail_null();

    int rc = prov__flags_check(flags, PROV_ASIDE_ALL, __func__);
    if (rc == PROV_OK)
        rc = search_begin(&wanted, node, path);
    for (size_t i = 0; i < wanted.nodes.count && rc == PROV_OK; i++)
        rc = list_node(&wanted, wanted.nodes.items[i]);
    return search_end(json, &wanted, rc);
}

/* ---- Putting back ---- */

/* Of several versions of one file, only the newest goes back. */
static int choose_entry(prov__tree *chosen, search *wanted, const aside *files,
                        const prov__entry *entry)
{
    char *path;
    int rc = real_path_of(&path, files, entry->name);

    if (rc == PROV_OK && is_wanted(wanted, path) && !json_object_get(wanted->paths, path)) {
        if (json_object_set_new_nocheck(wanted->paths, path, json_true()) < 0)
            rc = prov__fail_memory();
        if (rc == PROV_OK)
            rc = prov__tree_add(chosen, entry->name, entry);
        if (rc == PROV_OK)
            rc = describe(wanted, files, entry, path, true);
    }
    free(path);
    return rc;
}

static int choose_entries(prov__tree *chosen, search *wanted, const aside *files)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < files->away.count && rc == PROV_OK; i++)
        rc = choose_entry(chosen, wanted, files, &files->away.items[i]);
    if (wanted->flags & PROV_ASIDE_ALL)
        for (size_t i = 0; i < files->back.count && rc == PROV_OK; i++)
            rc = choose_entry(chosen, wanted, files, &files->back.items[i]);
    if (rc < 0)
        return rc;
    return prov__tree_settle(chosen);
}

/* Shortens a name to its outermost part that is not a folder on disk. So links to folders are
 * followed, and a file where a folder used to be counts as being in the way. */
static int shorten_to_first_gap(char *name, const char *folder)
{
    size_t start = prov__starts_with(name, PROV__OUTSIDE "/") ? strlen(PROV__OUTSIDE "/") : 0;

    for (char *slash = strchr(name + start, '/'); slash; slash = strchr(slash + 1, '/')) {
        struct stat info;
        char *path;

        *slash = '\0';
        int rc = prov__name_to_path(&path, folder, name);
        bool is_folder = rc == PROV_OK && stat(path, &info) == 0 && S_ISDIR(info.st_mode);
        free(path);
        if (!is_folder)
            return rc;
        *slash = '/';
    }
    return PROV_OK;
}

static int add_part(prov__writing *writing, const aside *files, const char *full_name)
{
    size_t count = writing->names.count;
    char *path;
    int rc;

    if (count > 0 && prov__path_within(full_name, writing->names.items[count - 1]))
        return PROV_OK;
    if ((rc = prov__strings_add(&writing->names, full_name)) < 0)
        return rc;
    if ((rc = shorten_to_first_gap(writing->names.items[count], files->folder)) < 0)
        return rc;
    if ((rc = real_path_of(&path, files, writing->names.items[count])) < 0)
        return rc;
    return prov__strings_adopt(&writing->paths, path);
}

static int write_back(const search *wanted, const aside *files, const prov__tree *chosen)
{
    prov__writing writing = {
        .tree = chosen,
        .replace_outputs = true,
        .replace_users_files = wanted->flags & PROV_ASIDE_REPLACE,
        .cause = {.folder = files->folder, .words = "files that were put back"}};
    prov__mode_changes modes = {0};
    int rc = PROV_OK;

    for (size_t i = 0; i < chosen->count && rc == PROV_OK; i++)
        rc = add_part(&writing, files, chosen->items[i].name);
    if (rc == PROV_OK)
        rc = prov__modes_plan(&modes, wanted->store, files->node, chosen, files->folder);
    if (rc == PROV_OK)
        rc = prov__writing_carry_out(&writing, wanted->store);
    prov__modes_finish(&modes, rc == PROV_OK);
    prov__writing_clear(&writing);
    return rc;
}

static int mark_back(prov_store *store, int64_t node, const prov__tree *chosen)
{
    int rc = prov__txn_begin(store, PROV__WRITE);

    if (rc < 0)
        return rc;
    for (size_t i = 0; i < chosen->count && rc == PROV_OK; i++)
        rc = prov__aside_mark_back(store, node, chosen->items[i].name);
    return prov__txn_end(store, rc);
}

static int put_back_node(search *wanted, int64_t node)
{
    aside files = {.node = node};
    prov__tree chosen = {0};
    int rc = aside_load(&files, wanted->store);

    if (rc == PROV_OK)
        rc = choose_entries(&chosen, wanted, &files);
    if (rc == PROV_OK && chosen.count > 0)
        rc = write_back(wanted, &files, &chosen);
    if (rc == PROV_OK && chosen.count > 0)
        rc = mark_back(wanted->store, node, &chosen);
    prov__tree_clear(&chosen);
    aside_clear(&files);
    return rc;
}

int prov_aside_put_back(char **json, prov_store *store, const prov_node *node, const char *path,
                        unsigned flags)
{
    search wanted = {.store = store, .flags = flags};

    if (!json || !store)
        return prov__fail_null();

    int rc = prov__flags_check(flags, PROV_ASIDE_ALL | PROV_ASIDE_REPLACE, __func__);
    if (rc == PROV_OK)
        rc = search_begin(&wanted, node, path);
    for (size_t i = 0; i < wanted.nodes.count && rc == PROV_OK; i++)
        rc = put_back_node(&wanted, wanted.nodes.items[i]);
    return search_end(json, &wanted, rc);
}
