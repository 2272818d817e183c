/* The table `product`: the paths at which commands have left their outputs, so that a later run can
 * be linked from the output that it takes as an input.
 *
 * A path is an output's name, which is relative to its project. There is a row for each tree that
 * was ever left at a path, and it names the newest node with that tree. An output is "premade" if
 * it is a folder that was there before the command ran. */
#ifndef PROV__NODE_OUTPUT_PATHS_H
#define PROV__NODE_OUTPUT_PATHS_H

#include "base/strings.h"
#include "node/node.h"

/* Conditions for a query over `node`, which are true of one that was left at `path`, and of one
 * whose file `name` was. The arguments are SQL. */
#define PROV__SQL_WAS_LEFT_AT(path)                                                                \
    "EXISTS (SELECT 1 FROM product WHERE product.node = node.id AND product.path = " path ")"
#define PROV__SQL_FILE_WAS_LEFT_AT(name, path)                                                     \
    "EXISTS (SELECT 1 FROM product WHERE product.node = node.id"                                   \
    "  AND " path " IN (product.path, product.path || '/' || " name "))"

/* ---- Writing, inside a write transaction ---- */

/* Notes that a stored output was left at `path`. A hit does not learn who makes the folder, so it
 * leaves that as a real run found it. */
int prov__output_paths_add(const prov_node *output, const char *path, bool premade, bool by_hit);

/* Likewise for an output from another store. It gives way to one that has this path and tree. */
int prov__output_paths_import(prov_store *store, int64_t output, const char *path, bool premade);

/* ---- What was left at a path ---- */

/* Whether any output was. */
int prov__output_paths_has(bool *out, prov_store *store, const char *path);

/* Whether this tree was. */
int prov__output_paths_has_tree(bool *out, prov_store *store, const char *path, int64_t tree);

/* The newest output that was left at `path` and holds this file as `name`, or 0. */
int prov__output_paths_find_holder(int64_t *id, prov_store *store, const char *path,
                                   const char *name, const prov__digest *digest);

/* Whether a command wrote `file`, with this digest, as part of an output that it left at `path`.
 * `file` lies within `path`. */
int prov__output_paths_was_written(bool *out, prov_store *store, const char *path, const char *file,
                                   const prov__digest *digest);

/* A command that is newer than the node `after` and left an output at `path`, or 0. */
int prov__output_paths_find_later_maker(int64_t *id, prov_store *store, const char *path,
                                        int64_t after);

/* Whether some output that was left there was not premade. */
int prov__output_paths_was_ever_made(bool *out, prov_store *store, const char *path);

/* Whether outputs were left there, and all of them were premade. */
int prov__output_paths_was_always_premade(bool *out, prov_store *store, const char *path);

/* Whether an output was left there by a make of the pipeline with this file name, or by any command
 * if that is NULL. `tree` is the output's digest, or NULL for any. */
int prov__output_paths_was_left_by(bool *out, prov_store *store, const char *path,
                                   const prov__digest *tree, const char *pipeline_file);

/* ---- Across paths ---- */

/* Appends an object with `path` and `premade` for each path at which this output was left. */
int prov__output_paths_export(json_t *list, const prov_node *output);

/* Appends the paths that begin with `prefix`. */
int prov__output_paths_beginning(prov__strings *paths, prov_store *store, const char *prefix);

/* Replaces *out by the first path that does not sort before `start`, or by NULL. */
int prov__output_paths_first_from(char **out, prov_store *store, const char *start);

#endif
