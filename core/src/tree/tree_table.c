#include "tree/tree_table.h"

#include "base/error.h"
#include "tree/tree.h"
#include "tree/tree_value.h"

static int insert_entry(prov__db *db, int64_t tree_id, const prov__entry *entry)
{
    const prov__digest *digest = prov__entry_is_file(entry) ? &entry->digest : NULL;

    return prov__execute(db, "INSERT INTO tree_entry VALUES (?1, ?2, ?3, ?4, ?5, ?6)",
                         PROV__ARGS(arg_int(tree_id), arg_text(entry->name), arg_int(entry->kind),
                                    arg_digest(digest), arg_int(entry->size),
                                    arg_text(entry->target)));
}

static int insert_tree(int64_t *id, prov__db *db, const prov__tree *tree,
                       const prov__digest *identity)
{
    int rc = prov__execute(db, "INSERT INTO tree (digest) VALUES (?1)",
                           PROV__ARGS(arg_digest(identity)));

    if (rc < 0)
        return rc;
    *id = sqlite3_last_insert_rowid(db->handle);

    for (size_t i = 0; i < tree->count && rc == PROV_OK; i++)
        rc = insert_entry(db, *id, &tree->items[i]);
    return rc;
}

int prov__tree_save(int64_t *id, prov__core *core, const prov__tree *tree)
{
    prov__digest identity;
    int rc;

    *id = 0;
    if (tree->count == 0)
        return PROV_OK;
    if ((rc = prov__tree_identity(&identity, tree)) < 0)
        return rc;

    rc = prov__query_integer(id, &core->db, "SELECT id FROM tree WHERE digest = ?1",
                             PROV__ARGS(arg_digest(&identity)));
    if (rc < 0 || *id != 0)
        return rc;
    return insert_tree(id, &core->db, tree, &identity);
}

enum {
    NAME,
    KIND,
    DIGEST,
    SIZE,
    TARGET
};

static int add_row(prov__tree *tree, const prov__rows *row)
{
    const char *name = prov__column_text(row, NAME);
    prov__entry entry = {.kind = (prov__entry_kind)prov__column_int(row, KIND),
                         .size = prov__column_int(row, SIZE),
                         .target = (char *)prov__column_text(row, TARGET)};

    if (!name)
        return prov__fail_memory();
    prov__column_blob(&entry.digest, sizeof entry.digest, row, DIGEST);
    return prov__tree_add(tree, name, &entry);
}

static int read_entries(prov__tree *out, prov__db *db, int64_t tree_id)
{
    prov__rows rows = prov__query(db,
                                  "SELECT name, kind, digest, size, target"
                                  " FROM tree_entry"
                                  " WHERE tree = ?1"
                                  " ORDER BY name",
                                  PROV__ARGS(arg_int(tree_id)));
    int rc = PROV_OK;

    while (rc == PROV_OK && prov__rows_next(&rows))
        rc = add_row(out, &rows);
    return prov__rows_finish(&rows, rc);
}

int prov__tree_load(prov__tree *out, prov__core *core, int64_t id)
{
    if (id == 0)
        return PROV_OK;

    int rc = read_entries(out, &core->db, id);
    if (rc == PROV_OK && out->count == 0)
        rc = prov__fail(PROV_ENOTFOUND, "the node's files are no longer listed in the store");
    /* The rows come sorted, but settling also proves that no entry lies under a link. */
    if (rc == PROV_OK)
        rc = prov__tree_settle(out);
    if (rc < 0)
        prov__tree_clear(out);
    return rc;
}

int prov__tree_find_missing(const prov__entry **out, prov__core *core, const prov__tree *tree,
                            prov__check check)
{
    *out = NULL;
    for (size_t i = 0; i < tree->count; i++) {
        const prov__entry *entry = &tree->items[i];

        if (!prov__entry_is_file(entry))
            continue;

        bool present;
        int rc = prov__content_has(&present, core, &entry->digest, check);
        if (rc < 0)
            return rc;
        if (!present) {
            *out = entry;
            break;
        }
    }
    return PROV_OK;
}

int prov__trees_delete_unused(prov__core *core)
{
    return prov__execute(&core->db,
                         "DELETE FROM tree"
                         " WHERE NOT EXISTS (SELECT 1 FROM node WHERE node.tree = tree.id)",
                         NULL);
}
