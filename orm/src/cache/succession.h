/* Which run has taken the place of which. This module owns the tables `role`, `step_result` and
 * `step_rename`.
 *
 * A command's role is what a later one must share with it to supersede it, such as the files that
 * it writes. The steps of a pipeline go by their names instead, as a make that finds an old result
 * up to date stores no new node. */
#ifndef PROV__CACHE_SUCCESSION_H
#define PROV__CACHE_SUCCESSION_H

#include <prov/json.h>

#include "node/node.h"
#include "node/sql_names.h"

/* An expression for the id of the calculation that supersedes a row of `node`, or NULL. `old` is
 * the alias of that row. */
/* clang-format off */
#define PROV__SQL_SUCCESSOR(old)                                                                   \
    "(SELECT newer.id FROM node AS newer"                                                          \
    " WHERE " old ".type = 'calculation.command' AND " old ".sealed AND newer.id = coalesce("      \
    "  (SELECT node FROM step_result WHERE node = " old ".id),"                                    \
    "  (SELECT same.id FROM step_result CROSS JOIN node AS same ON same.id = step_result.node"     \
    "   WHERE step = " old ".label AND " PROV__SQL_ARE_TWINS("same", old) "),"                     \
    "  (SELECT max(node) FROM step_result WHERE step = " old ".label"                              \
    "   AND " PROV__SQL_WAS_CALLED(old) "),"                                                       \
    "  (SELECT max(node) FROM step_rename CROSS JOIN step_result USING (step, pipeline)"           \
    "   WHERE old_step = " old ".label AND " PROV__SQL_WAS_CALLED(old) "),"                        \
    "  " PROV__SQL_OVERWRITER(old) ","                                                             \
    "  (SELECT max(node) FROM role WHERE role = " PROV__SQL_ROLE(old) "))"                         \
    " AND NOT " PROV__SQL_ARE_TWINS("newer", old) ")"

#define PROV__SQL_WAS_CALLED(old)                                                                  \
    "EXISTS (SELECT 1 FROM link WHERE target = " old ".id AND link.type = " PROV__SQL_CALL_CALC ")"

/* Selects the paths of the files that a command wrote, or that its output began afresh. */
#define PROV__SQL_FILES_OF(run)                                                                    \
    "SELECT key FROM json_each(" run ".attributes, '$.outputs')"                                   \
    " UNION SELECT redirect.path FROM link CROSS JOIN redirect ON redirect.node = target"          \
    "  WHERE source = " run ".id AND link.label = 'stdout' AND in_project AND start = 0"

/* The later command with the same parameters whose files are now in place of all those of `old`,
 * although its role is another, as when it wrote more. Both succeeded. */
#define PROV__SQL_OVERWRITER(old)                                                                  \
    "(SELECT wider.id FROM placement"                                                              \
    " CROSS JOIN link AS made ON made.target = placement.node AND made.type = " PROV__SQL_CREATE   \
    " CROSS JOIN node AS wider ON wider.id = made.source"                                          \
    " WHERE placement.path = (" PROV__SQL_FILES_OF(old) ") AND wider.id > " old ".id"              \
    "  AND " PROV__SQL_ROLE(old) " <> (SELECT role FROM role WHERE node = wider.id)"               \
    "  AND wider.attributes -> 'params' IS " old ".attributes -> 'params'"                         \
    "  AND NOT EXISTS (" PROV__SQL_FILES_OF(old)                                                   \
    "   EXCEPT SELECT key FROM json_each(wider.attributes, '$.outputs'))"                          \
    " ORDER BY placement.id DESC)"

/* The clone that an acceptance makes supersedes nothing, and so has only the role of its original. */
#define PROV__SQL_ROLE(old)                                                                        \
    "coalesce((SELECT role FROM role WHERE node = " old ".id),"                                    \
    " (SELECT role FROM node AS ran CROSS JOIN role ON role.node = ran.id"                         \
    "  WHERE ran.uuid = " old ".cached_from))"

/* Whether a row of `node` is a command that failed. Its status alone does not tell, as the caller
 * may have accepted that; but then it has a role. */
#define PROV__SQL_FAILED(run)                                                                      \
    "(" run ".type = 'calculation.command'"                                                        \
    " AND NOT EXISTS (SELECT 1 FROM role WHERE node = " run ".id)"                                 \
    " AND " run ".attributes ->> 'exit_status' IS NOT 0)"

/* Whether two rows of `node` stand for one execution. */
#define PROV__SQL_ARE_TWINS(a, b)                                                                  \
    "coalesce(" a ".cached_from, " a ".uuid) = coalesce(" b ".cached_from, " b ".uuid)"
/* clang-format on */

/* The id of the calculation that supersedes the node with this id, or 0. */
int prov__successor_find(int64_t *out, prov_store *store, int64_t id);

/* Gives a stored command its role, or a new one. Inside a write transaction. */
int prov__role_set(const prov_node *command, const prov__digest *role);

/* Makes the node with this id the result of a step, or with 0 leaves the step without one. Inside a
 * write transaction. `pipeline` is the path of its file, as a table holds it. */
int prov__step_result_set(prov_store *store, const char *pipeline, const char *step, int64_t id);

/* The recorded result of a step, if that is a clone which was made after the node `source`, and has
 * its execution and its hash. Otherwise *id is 0. */
int prov__step_result_find_twin(int64_t *id, prov_store *store, const char *pipeline,
                                const char *step, int64_t source);

/* Records what a make of the pipeline with this path has come to. `steps` has a key for each of its
 * steps. The value is the id of the step's result, 0 if it has none, or null if the make did not
 * find out. The keys of `newcomers` are the steps that it made for the first time. Nothing is
 * written if all is as recorded. */
int prov__step_results_update(prov_store *store, const char *pipeline, const json_t *steps,
                              const json_t *newcomers);

#endif
