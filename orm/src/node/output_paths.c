#include "node/output_paths.h"

#include "base/strings.h"
#include "db/row_values.h"
#include "file/path.h"
#include "node/sql_names.h"

int prov__output_paths_add(const prov_node *output, const char *path, bool premade, bool by_hit)
{
    return prov__execute(PROV__DB(output->store),
                         "INSERT INTO product (path, tree, node, premade) "
                         "VALUES (?1, ?2, ?3, ?4) "
                         "ON CONFLICT (path, tree) "
                         "DO UPDATE SET node = ?3, premade = iif(?5, premade, ?4)",
                         PROV__ARGS(arg_text(path), arg_int(output->tree_id), arg_int(output->id),
                                    arg_int(premade), arg_int(by_hit)));
}

int prov__output_paths_import(prov_store *store, int64_t output, const char *path, bool premade)
{
    return prov__execute(PROV__DB(store),
                         "INSERT OR IGNORE INTO product "
                         "SELECT ?1, tree, id, ?3 FROM node WHERE id = ?2",
                         PROV__ARGS(arg_text(path), arg_int(output), arg_int(premade)));
}

int prov__output_paths_has(bool *out, prov_store *store, const char *path)
{
    return prov__query_exists(out, PROV__DB(store),
                              "SELECT 1 FROM product "
                              "WHERE path = ?1",
                              PROV__ARGS(arg_text(path)));
}

int prov__output_paths_has_tree(bool *out, prov_store *store, const char *path, int64_t tree)
{
    return prov__query_exists(out, PROV__DB(store),
                              "SELECT 1 FROM product "
                              "WHERE path = ?1 AND tree = ?2",
                              PROV__ARGS(arg_text(path), arg_int(tree)));
}

int prov__output_paths_find_holder(int64_t *id, prov_store *store, const char *path,
                                   const char *name, const prov__digest *digest)
{
    return prov__query_integer(id, PROV__DB(store),
                               "SELECT max(node) FROM tree_entry "
                               "CROSS JOIN product USING (tree) "
                               "WHERE digest = ?1 AND name = ?2 AND path = ?3",
                               PROV__ARGS(arg_digest(digest), arg_text(name), arg_text(path)));
}

/* An output also holds the inputs that stayed inside it, and the command did not write those. */
int prov__output_paths_was_written(bool *out, prov_store *store, const char *path, const char *file,
                                   const prov__digest *digest)
{
    const char *name = prov__path_within(file, path);

    return prov__query_exists(
        out, PROV__DB(store),
        "SELECT 1 FROM tree_entry AS made "
        "CROSS JOIN product USING (tree) "
        "CROSS JOIN link ON link.target = product.node AND link.type = " PROV__SQL_CREATE " "
        "CROSS JOIN node AS maker ON maker.id = link.source "
        "WHERE made.digest = ?1 AND made.name = ?2 AND path = ?3 "
        "  AND NOT EXISTS (SELECT 1 FROM tree_entry AS taken "
        "    WHERE taken.tree = maker.tree AND taken.name = ?4 AND taken.digest = ?1)",
        PROV__ARGS(arg_digest(digest), arg_text(name), arg_text(path), arg_text(file)));
}

int prov__output_paths_find_later_maker(int64_t *id, prov_store *store, const char *path,
                                        int64_t after)
{
    return prov__query_integer(id, PROV__DB(store),
                               "SELECT source FROM product "
                               "CROSS JOIN link ON target = node AND type = " PROV__SQL_CREATE " "
                               "WHERE path = ?1 AND source > ?2",
                               PROV__ARGS(arg_text(path), arg_int(after)));
}

int prov__output_paths_was_ever_made(bool *out, prov_store *store, const char *path)
{
    return prov__query_exists(out, PROV__DB(store),
                              "SELECT 1 FROM product "
                              "WHERE path = ?1 AND NOT premade",
                              PROV__ARGS(arg_text(path)));
}

int prov__output_paths_was_always_premade(bool *out, prov_store *store, const char *path)
{
    int64_t lowest;
    int rc = prov__query_integer(&lowest, PROV__DB(store),
                                 "SELECT min(premade) FROM product "
                                 "WHERE path = ?1",
                                 PROV__ARGS(arg_text(path)));

    *out = lowest != 0;
    return rc;
}

int prov__output_paths_was_left_by(bool *out, prov_store *store, const char *path,
                                   const prov__digest *tree, const char *pipeline_file)
{
    return prov__query_exists(
        out, PROV__DB(store),
        "SELECT 1 FROM product "
        "CROSS JOIN tree ON tree.id = product.tree "
        "WHERE path = ?1 "
        "  AND (?2 IS NULL OR tree.digest = ?2) "
        "  AND (?3 IS NULL OR EXISTS ("
        "    SELECT 1 FROM link AS given CROSS JOIN node ON node.id = given.source "
        "    WHERE given.target = product.node AND given.type = " PROV__SQL_RETURN " "
        "      AND node.type = 'workflow.pipeline' AND json_extract(attributes, '$.file') = ?3))",
        PROV__ARGS(arg_text(path), arg_digest(tree), arg_text(pipeline_file)));
}

int prov__output_paths_export(json_t *list, const prov_node *output)
{
    return prov__query_values(list, PROV__DB(output->store),
                              "SELECT path, premade FROM product "
                              "WHERE node = ?1",
                              PROV__ARGS(arg_int(output->id)));
}

int prov__output_paths_beginning(prov__strings *paths, prov_store *store, const char *prefix)
{
    prov__rows rows = prov__query(PROV__DB(store),
                                  "SELECT DISTINCT path FROM product "
                                  "WHERE path >= ?1 AND path < ?1 || CAST(x'FF' AS TEXT)",
                                  PROV__ARGS(arg_text(prefix)));
    int rc = PROV_OK;

    while (rc == PROV_OK && prov__rows_next(&rows))
        rc = prov__strings_add(paths, prov__column_text(&rows, 0));
    return prov__rows_finish(&rows, rc);
}

int prov__output_paths_first_from(char **out, prov_store *store, const char *start)
{
    prov__rows rows = prov__query(PROV__DB(store),
                                  "SELECT path FROM product "
                                  "WHERE path >= ?1 "
                                  "ORDER BY path",
                                  PROV__ARGS(arg_text(start)));
    const char *path = NULL;

    if (prov__rows_next(&rows))
        path = prov__column_text(&rows, 0);

    int rc = prov__string_set(out, path);
    return prov__rows_finish(&rows, rc);
}
