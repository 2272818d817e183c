/* The current results: those that the pipelines and the project's files now stand on.
 *
 * The search starts from each step's recorded result, and from the maker of each file that is
 * still as it was left. It then follows the inputs back. Each execution is taken once. */
#include <prov/explain.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/error.h"
#include "base/strings.h"
#include "cache/marks.h"
#include "cache/succession.h"
#include "checkout/names.h"
#include "checkout/placement.h"
#include "checkout/redirect.h"
#include "file/path.h"
#include "graph/remakes.h"
#include "graph/selection.h"
#include "node/repository.h"
#include "node/sql_names.h"
#include "node/transaction.h"
#include "tree/changes.h"
#include "value/value.h"

typedef struct search {
    prov_store *store;
    bool has_pipeline;   /* one that has been made, and whose file is still there */
    prov__node_set runs; /* the current calculations */
    prov__node_set first_inputs;
    json_t *executions; /* the keys are the UUIDs of those that `runs` stand for */
    prov__remakes remakes;
} search;

typedef enum twin_rule {
    UNLESS_A_TWIN_IS_THERE,
    BESIDE_ITS_TWINS /* two steps may share an execution, and each goes by its own name */
} twin_rule;

/* Adds a calculation, unless it is invalid. */
static int add_by_rule(search *self, int64_t id, twin_rule rule)
{
    bool is_invalid;
    int rc;

    if (id == 0 || prov__set_has(&self->runs, id))
        return PROV_OK;
    if ((rc = prov__marks_reach(&is_invalid, self->store, id)) < 0 || is_invalid)
        return rc;

    prov__rows rows = prov__query(PROV__DB(self->store),
                                  "SELECT hex(coalesce(cached_from, uuid)) FROM node WHERE id = ?1",
                                  PROV__ARGS(arg_int(id)));
    const char *execution = prov__rows_next(&rows) ? prov__column_text(&rows, 0) : NULL;

    if (execution && (rule == BESIDE_ITS_TWINS || !json_object_get(self->executions, execution))) {
        rc = prov__value_set(self->executions, execution, json_true());
        if (rc == PROV_OK)
            rc = prov__set_put(&self->runs, id);
    }
    return prov__rows_finish(&rows, rc);
}

/* Adds a calculation, unless it is invalid or failed, or a twin of it is there. */
static int add_run(search *self, int64_t id)
{
    bool failed;
    int rc = prov__query_exists(&failed, PROV__DB(self->store),
                                "SELECT 1 FROM node WHERE id = ?1 AND " PROV__SQL_FAILED("node"),
                                PROV__ARGS(arg_int(id)));

    if (rc < 0 || failed)
        return rc;
    return add_by_rule(self, id, UNLESS_A_TWIN_IS_THERE);
}

/* *id is 0 if no calculation made the data. */
static int find_maker(int64_t *id, const search *self, int64_t data)
{
    return prov__query_integer(
        id, PROV__DB(self->store),
        "SELECT source FROM link WHERE target = ?1 AND type = " PROV__SQL_CREATE,
        PROV__ARGS(arg_int(data)));
}

/* Gets a path as a table holds it, and the same made absolute. */
typedef int path_fn(search *self, const char *stored, const char *path);

/* `sql` selects paths. */
static int visit_paths(search *self, const char *sql, path_fn *visit)
{
    prov__rows rows = prov__query(PROV__DB(self->store), sql, NULL);
    prov__strings paths = {0};
    int rc = PROV_OK;

    while (rc == PROV_OK && prov__rows_next(&rows))
        rc = prov__strings_add(&paths, prov__column_text(&rows, 0));
    rc = prov__rows_finish(&rows, rc);

    for (size_t i = 0; i < paths.count && rc == PROV_OK; i++) {
        struct stat info;
        char *path;

        rc = prov__path_from_table(&path, &self->store->core, paths.items[i]);
        if (rc == PROV_OK && lstat(path, &info) == 0)
            rc = visit(self, paths.items[i], path);
        free(path);
    }
    prov__strings_clear(&paths);
    return rc;
}

/* ---- Pipelines ---- */

static int add_steps(search *self, const char *stored, const char *path)
{
    (void)path;
    prov__ids results = {0};
    int rc = prov__query_ids(&results, PROV__DB(self->store),
                             "SELECT node FROM step_result WHERE pipeline = ?1 ORDER BY node",
                             PROV__ARGS(arg_text(stored)));

    self->has_pipeline = true;
    for (size_t i = 0; i < results.count && rc == PROV_OK; i++)
        rc = add_by_rule(self, results.items[i], BESIDE_ITS_TWINS);
    prov__ids_clear(&results);
    return rc;
}

/* ---- Outputs that are in place ---- */

/* The pipeline speaks for what its makes left. A file of a point that is gone does not count. */
static int may_count(bool *out, const search *self, int64_t maker)
{
    bool is_step = false;
    int rc = PROV_OK;

    if (self->has_pipeline)
        rc = prov__query_exists(&is_step, PROV__DB(self->store),
                                "SELECT 1 FROM link CROSS JOIN node ON node.id = source"
                                " WHERE target = ?1 AND link.type = " PROV__SQL_CALL_CALC
                                "  AND node.type = 'workflow.pipeline'",
                                PROV__ARGS(arg_int(maker)));
    *out = !is_step && !prov__set_has(&self->runs, maker);
    return rc;
}

/* `place` is where the output was left. */
static int is_entry_in_place(bool *out, const prov_node *output, const prov__entry *entry,
                             const char *place)
{
    bool is_whole_output = strcmp(output->type, "data.file") == 0;
    int64_t placed_by = 0;
    struct stat info;
    char *path;
    int rc;

    *out = false;
    if ((rc = prov__path_join(&path, place, is_whole_output ? "" : entry->name)) < 0)
        return rc;
    if (entry->kind != PROV__FOLDER && lstat(path, &info) == 0)
        rc = prov__placement_find(&placed_by, output->store, path, entry);
    if (rc == PROV_OK && placed_by == output->id)
        rc = prov__entry_matches(out, &output->store->core, entry, path, &info);
    free(path);
    return rc;
}

static int has_file_in_place(bool *out, const search *self, int64_t id, const char *place)
{
    const prov__tree *files;
    prov_node *output;
    int rc;

    *out = false;
    if ((rc = prov_node_load_id(&output, self->store, id)) < 0)
        return rc;
    rc = prov__node_tree(&files, output);
    for (size_t i = 0; rc == PROV_OK && i < files->count && !*out; i++)
        rc = is_entry_in_place(out, output, &files->items[i], place);
    prov_node_free(output);
    return rc;
}

static int add_if_in_place(search *self, int64_t output, const char *place)
{
    int64_t maker;
    bool counts;
    int rc;

    if ((rc = find_maker(&maker, self, output)) < 0)
        return rc;
    if ((rc = may_count(&counts, self, maker)) < 0 || !counts)
        return rc;
    if ((rc = has_file_in_place(&counts, self, output, place)) < 0 || !counts)
        return rc;
    return add_run(self, maker);
}

static int add_makers_of_place(search *self, const char *stored, const char *path)
{
    prov__ids outputs = {0};
    int rc = prov__query_ids(&outputs, PROV__DB(self->store),
                             "SELECT node FROM placement WHERE path = ?1 ORDER BY id DESC",
                             PROV__ARGS(arg_text(stored)));

    for (size_t i = 0; i < outputs.count && rc == PROV_OK; i++)
        rc = add_if_in_place(self, outputs.items[i], path);
    prov__ids_clear(&outputs);
    return rc;
}

/* ---- Redirected output ---- */

/* A log that grows for ever also holds what has been superseded. */
static int add_unless_superseded(search *self, int64_t stream)
{
    int64_t maker;
    int64_t successor;
    int rc;

    if ((rc = find_maker(&maker, self, stream)) < 0)
        return rc;
    if ((rc = prov__successor_find(&successor, self->store, maker)) < 0 || successor)
        return rc;
    return add_run(self, maker);
}

static int add_printers_of_file(search *self, const char *stored, const char *path)
{
    (void)stored;
    prov__ids streams = {0};
    int rc = prov__redirect_find_parts(&streams, self->store, path);

    for (size_t i = 0; i < streams.count && rc == PROV_OK; i++)
        rc = add_unless_superseded(self, streams.items[i]);
    prov__ids_clear(&streams);
    return rc;
}

/* ---- What those were made from ---- */

/* If a run was repeated and made the same bytes, what follows it was not, and is still linked to
 * the earlier run. It stands on the later one, even if that one's file is gone. *id is the run that
 * `data` counts for. */
static int find_present_maker(int64_t *id, search *self, int64_t maker, int64_t data)
{
    prov__node_set later = {0};
    int64_t successor;
    int64_t stand_in = 0;
    int rc;

    *id = maker;
    if ((rc = prov__successor_find(&successor, self->store, maker)) < 0 || !successor)
        return rc;

    rc = prov__set_put(&later, successor);
    if (rc == PROV_OK)
        rc = prov__remakes_find_stand_in(&stand_in, &self->remakes, data, &later);
    if (stand_in)
        *id = successor;
    prov__set_clear(&later);
    return rc;
}

static int add_origin(search *self, int64_t data)
{
    int64_t maker;
    int64_t stand_in;
    bool is_invalid;
    int rc;

    if ((rc = find_maker(&maker, self, data)) < 0)
        return rc;
    if (!maker) {
        if ((rc = prov__marks_reach(&is_invalid, self->store, data)) < 0 || is_invalid)
            return rc;
        return prov__set_put(&self->first_inputs, data);
    }

    if (prov__set_has(&self->runs, maker))
        return PROV_OK;

    rc = prov__remakes_find_stand_in(&stand_in, &self->remakes, data, &self->runs);
    if (rc < 0 || stand_in)
        return rc;
    if ((rc = find_present_maker(&maker, self, maker, data)) < 0)
        return rc;
    return add_run(self, maker);
}

/* The list of runs is the queue: it grows as it is walked. */
static int add_ancestors(search *self)
{
    prov__ids inputs = {0};
    int rc = PROV_OK;

    for (size_t next = 0; next < self->runs.ids.count && rc == PROV_OK; next++) {
        inputs.count = 0;
        rc = prov__query_ids(
            &inputs, PROV__DB(self->store),
            "SELECT source FROM link WHERE target = ?1 AND type = " PROV__SQL_INPUT_CALC,
            PROV__ARGS(arg_int(self->runs.ids.items[next])));

        for (size_t i = 0; i < inputs.count && rc == PROV_OK; i++)
            rc = add_origin(self, inputs.items[i]);
    }
    prov__ids_clear(&inputs);
    return rc;
}

/* ---- The whole search ---- */

static int find_current(search *self)
{
    int rc;

    if ((rc = visit_paths(self, "SELECT DISTINCT pipeline FROM step_result", add_steps)) < 0)
        return rc;

    rc = visit_paths(self, "SELECT path FROM placement GROUP BY path ORDER BY max(id) DESC",
                     add_makers_of_place);
    if (rc < 0)
        return rc;

    rc = visit_paths(self,
                     "SELECT path FROM redirect WHERE in_project"
                     " GROUP BY path ORDER BY max(node) DESC",
                     add_printers_of_file);
    if (rc < 0)
        return rc;
    return add_ancestors(self);
}

static int select_found(prov__node_set *set, const search *self)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < self->runs.ids.count && rc == PROV_OK; i++)
        rc = prov__set_add_rows(set, PROV__DB(self->store),
                                "SELECT ?1 UNION ALL SELECT target FROM link"
                                " WHERE source = ?1 AND type = " PROV__SQL_CREATE,
                                PROV__ARGS(arg_int(self->runs.ids.items[i])));

    for (size_t i = 0; i < self->first_inputs.ids.count && rc == PROV_OK; i++)
        rc = prov__set_put(set, self->first_inputs.ids.items[i]);
    return rc;
}

int prov_selection_add_current(prov_selection *selection)
{
    int rc;

    if (!selection)
        return prov__fail_null();
    if ((rc = prov__txn_begin(selection->store, PROV__READ)) < 0)
        return rc;

    search self = {
        .store = selection->store,
        .executions = json_object(),
        .remakes = {.store = selection->store},
    };
    rc = find_current(&self);
    if (rc == PROV_OK)
        rc = select_found(&selection->set, &self);

    prov__set_clear(&self.runs);
    prov__set_clear(&self.first_inputs);
    json_decref(self.executions);
    prov__remakes_clear(&self.remakes);
    return prov__txn_end(selection->store, rc);
}
