#include "base/error.h"
#include "tree/tree.h"

int prov__tree_identity(prov__digest *out, const prov__tree *tree)
{
    prov__encoder encoder;

    prov__encoder_init(&encoder);
    prov__tree_encode(&encoder, tree);
    return prov__encoder_finish(out, &encoder);
}

int prov__tree_save(int64_t *id, prov__core *core, const prov__tree *tree)
{
    prov__db *db = &core->db;
    prov__digest digest;
    int rc;

    *id = 0;
    if (tree->count == 0)
        return PROV_OK;
    if ((rc = prov__tree_identity(&digest, tree)) < 0 ||
        (rc = prov__query_int(id, db, "SELECT id FROM tree WHERE digest = ?1",
                              PROV__ARGS(arg_digest(&digest)))) != 0)
        return rc < 0 ? rc : PROV_OK;
    rc =
        prov__execute(db, "INSERT INTO tree (digest) VALUES (?1)", PROV__ARGS(arg_digest(&digest)));
    *id = sqlite3_last_insert_rowid(db->handle);
    for (size_t i = 0; i < tree->count && rc == PROV_OK; i++) {
        const prov__entry *entry = &tree->items[i];

        rc =
            prov__execute(db, "INSERT INTO tree_entry VALUES (?1, ?2, ?3, ?4, ?5, ?6)",
                          PROV__ARGS(arg_int(*id), arg_text(entry->name), arg_int(entry->kind),
                                     arg_digest(prov__entry_is_file(entry) ? &entry->digest : NULL),
                                     arg_int(entry->size), arg_text(entry->target)));
    }
    return rc;
}

int prov__tree_load(prov__tree *out, prov__core *core, int64_t id)
{
    prov__rows rows;
    int rc;

    if (id == 0)
        return PROV_OK;
    rows = prov__query(&core->db,
                       "SELECT name, kind, digest, size, target FROM tree_entry WHERE tree = ?1 "
                       "ORDER BY name",
                       PROV__ARGS(arg_int(id)));
    while ((rc = prov__next(&rows)) > 0) {
        prov__entry entry = {.kind = (prov__entry_kind)prov__column_int(&rows, 1),
                             .size = prov__column_int(&rows, 3),
                             .target = (char *)prov__column_text(&rows, 4)};
        const char *name = prov__column_text(&rows, 0);

        prov__column_blob(&entry.digest, sizeof entry.digest, &rows, 2);
        if ((rc = name ? prov__tree_add(out, name, &entry) : prov__fail_memory()) < 0)
            break;
    }
    prov__finish(&rows);
    if (rc == PROV_OK && out->count == 0)
        rc = prov__fail(PROV_ENOTFOUND, "the node's files are no longer listed in the store");
    /* Settling also proves that no entry lies under a link. */
    if (rc < 0 || (rc = prov__tree_settle(out)) < 0)
        prov__tree_clear(out);
    return rc;
}

int prov__tree_find_missing(const prov__entry **out, prov__core *core, const prov__tree *tree,
                            prov__check check)
{
    *out = NULL;
    for (size_t i = 0; i < tree->count && !*out; i++) {
        const prov__entry *entry = &tree->items[i];
        int rc = prov__entry_is_file(entry) ? prov__content_has(core, &entry->digest, check) : 1;

        if (rc < 0)
            return rc;
        *out = rc ? NULL : entry;
    }
    return PROV_OK;
}
