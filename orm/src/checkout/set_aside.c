#include "checkout/set_aside.h"

#include <inttypes.h>
#include <prov/aside.h>
#include <stdlib.h>

#include "base/error.h"
#include "checkout/modes.h"
#include "checkout/names.h"
#include "node/file_data.h"
#include "node/node.h"
#include "node/repository.h"
#include "node/transaction.h"
#include "node/write.h"

static int write_rows(prov_node *node, const prov__tree *files, const prov__aside_cause *cause)
{
    const char *folder = prov__path_for_table(&node->store->core, cause->folder);
    int rc = prov__node_write(node);

    if (rc < 0)
        return rc;
    if ((rc = prov__modes_record(node->store, node->id, files, cause->folder)) < 0)
        return rc;
    return prov__execute(PROV__DB(node->store),
                         "INSERT INTO set_aside (node, folder, cause, process) "
                         "VALUES (?1, ?2, ?3, ?4)",
                         PROV__ARGS(arg_int(node->id), arg_text(folder), arg_text(cause->words),
                                    arg_id(cause->process)));
}

int prov__aside_store(int64_t *node, prov_store *store, prov__tree *files,
                      const prov__aside_cause *cause)
{
    prov_node *folder = NULL;
    int rc;

    *node = 0;
    if (files->count == 0)
        return PROV_OK;
    if ((rc = prov__tree_settle(files)) < 0)
        return rc;
    if ((rc = prov__node_from_tree(&folder, store, files, "")) < 0)
        return rc;
    if ((rc = prov_node_set_label(folder, "set aside")) < 0)
        goto done;
    if ((rc = prov__txn_begin(store, PROV__DURABLE)) < 0)
        goto done;
    rc = prov__txn_end(store, write_rows(folder, files, cause));
    *node = folder->id;
done:
    prov_node_free(folder);
    return rc;
}

int prov__aside_announce(prov_store *store, int64_t node, const prov__tree *files)
{
    char *names;
    int rc;

    if (files->count == 0)
        return PROV_OK;
    if ((rc = prov__names_phrase(&names, files)) < 0)
        return rc;
    prov__notice(&store->core,
                 "set aside %s; 'prov aside --restore %" PRId64 "' puts %s back, "
                 "or for a copy: prov checkout %" PRId64 " set-aside",
                 names, node, files->count > 1 ? "them" : "it", node);
    free(names);
    return PROV_OK;
}

int prov__set_aside(prov_store *store, prov__tree *files, const prov__aside_cause *cause)
{
    int64_t node;
    int rc = prov__aside_store(&node, store, files, cause);

    if (rc < 0)
        return rc;
    return prov__aside_announce(store, node, files);
}

int prov__aside_of_process(int64_t *node, prov_store *store, int64_t process)
{
    return prov__query_integer(node, PROV__DB(store),
                               "SELECT min(node) FROM set_aside WHERE process = ?1",
                               PROV__ARGS(arg_int(process)));
}

int prov__aside_folder(char **out, prov_store *store, int64_t node)
{
    prov__rows rows = prov__query(PROV__DB(store), "SELECT folder FROM set_aside WHERE node = ?1",
                                  PROV__ARGS(arg_int(node)));
    int rc = PROV_OK;

    *out = NULL;
    if (prov__rows_next(&rows)) {
        const char *folder = prov__column_text(&rows, 0);

        rc = folder ? prov__path_from_table(out, &store->core, folder) : prov__fail_memory();
    }
    if ((rc = prov__rows_finish(&rows, rc)) < 0)
        return rc;
    if (!*out)
        return prov__fail(PROV_ENOTFOUND,
                          "node %" PRId64 " holds nothing that was set aside; "
                          "'prov aside' lists what does",
                          node);
    return PROV_OK;
}

static int split_files(prov__tree *away, prov__tree *back, prov_node *node)
{
    const prov__tree *all;
    int rc = prov__node_tree(&all, node);

    for (size_t i = 0; rc == PROV_OK && i < all->count; i++) {
        const prov__entry *entry = &all->items[i];
        bool is_back;

        rc = prov__query_exists(&is_back, PROV__DB(node->store),
                                "SELECT 1 FROM put_back WHERE node = ?1 AND name = ?2",
                                PROV__ARGS(arg_int(node->id), arg_text(entry->name)));
        prov__tree *part = is_back ? back : away;
        if (rc == PROV_OK && part)
            rc = prov__tree_add(part, entry->name, entry);
    }
    return rc;
}

int prov__aside_files(prov__tree *away, prov__tree *back, prov_store *store, int64_t node)
{
    prov_node *folder;
    int rc = prov_node_load_id(&folder, store, node);

    if (rc == PROV_OK)
        rc = split_files(away, back, folder);
    if (rc == PROV_OK && away)
        rc = prov__tree_settle(away);
    if (rc == PROV_OK && back)
        rc = prov__tree_settle(back);
    prov_node_free(folder);
    return rc;
}

/* The names below ?2 are those from "?2/" up to "?20", as '0' follows '/'. */
int prov__aside_mark_back(prov_store *store, int64_t node, const char *name)
{
    return prov__execute(PROV__DB(store),
                         "INSERT OR IGNORE INTO put_back "
                         "SELECT id, name FROM node CROSS JOIN tree_entry USING (tree) "
                         "WHERE id = ?1 AND name >= ?2 AND name < ?2 || '0'"
                         "  AND (name = ?2 OR name >= ?2 || '/')",
                         PROV__ARGS(arg_int(node), arg_text(name)));
}

int prov_node_is_set_aside(bool *out, const prov_node *node)
{
    if (!out || !node)
        return prov__fail_null();
    *out = false;
    if (node->kind != PROV_DATA || !node->tree_id)
        return PROV_OK;
    return prov__query_exists(out, PROV__DB(node->store),
                              "SELECT 1 FROM (" PROV__SQL_ONLY_SET_ASIDE ") WHERE node = ?1",
                              PROV__ARGS(arg_int(node->id)));
}
