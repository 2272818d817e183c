#include "cache/succession.h"

#include <prov/validity.h>
#include <string.h>

#include "base/error.h"
#include "node/transaction.h"
#include "value/value.h"

int prov__successor_find(int64_t *out, prov_store *store, int64_t id)
{
    return prov__query_integer(
        out, PROV__DB(store),
        "SELECT " PROV__SQL_SUCCESSOR("old") " FROM node AS old WHERE id = ?1",
        PROV__ARGS(arg_int(id)));
}

int prov_node_superseded_by(int64_t *id, prov_node *node)
{
    if (!id || !node)
        return prov__fail_null();

    *id = 0;
    if (node->kind != PROV_CALCULATION)
        return PROV_OK;
    return prov__successor_find(id, node->store, node->id);
}

int prov__role_set(const prov_node *command, const prov__digest *role)
{
    int64_t number;

    memcpy(&number, role, sizeof number);
    return prov__execute(PROV__DB(command->store),
                         "INSERT OR REPLACE INTO role SELECT id, ?2 FROM node WHERE id = ?1",
                         PROV__ARGS(arg_int(command->id), arg_int(number)));
}

/* ---- The results of steps ---- */

/* Adds the recorded steps that the pipeline no longer has, as steps with no result. */
static int find_dropped(json_t *changes, prov__db *db, const char *pipeline, const json_t *steps)
{
    prov__rows rows = prov__query(db, "SELECT step FROM step_result WHERE pipeline = ?1",
                                  PROV__ARGS(arg_text(pipeline)));
    int rc = PROV_OK;

    while (rc == PROV_OK && prov__rows_next(&rows)) {
        const char *step = prov__column_text(&rows, 0);

        if (!json_object_get(steps, step))
            rc = prov__value_set(changes, step, json_integer(0));
    }
    return prov__rows_finish(&rows, rc);
}

/* A clone that a make restored stays the step's result, although later makes find its original.
 * One that rests on an accepted edit has another rank, and does not. */
static int is_recorded(bool *out, prov__db *db, const char *pipeline, const char *step, int64_t id)
{
    int64_t recorded;
    int rc = prov__query_integer(&recorded, db,
                                 "SELECT node FROM step_result WHERE step = ?1 AND pipeline = ?2",
                                 PROV__ARGS(arg_text(step), arg_text(pipeline)));

    *out = recorded == id;
    if (rc < 0 || recorded <= id)
        return rc;
    return prov__query_exists(
        out, db,
        "SELECT 1 FROM node AS clone CROSS JOIN node AS original"
        " WHERE clone.id = ?1 AND original.id = ?2"
        "  AND clone.cached_from = original.uuid"
        "  AND clone.rank IS original.rank"
        "  AND clone.attributes -> 'params' IS original.attributes -> 'params'",
        PROV__ARGS(arg_int(recorded), arg_int(id)));
}

static int find_changes(json_t *changes, prov__db *db, const char *pipeline, const json_t *steps)
{
    const char *step;
    json_t *result;
    int rc;

    json_object_foreach ((json_t *)steps, step, result) {
        bool is_known;

        if (json_is_null(result))
            continue;
        if ((rc = is_recorded(&is_known, db, pipeline, step, json_integer_value(result))) < 0)
            return rc;
        if (!is_known && (rc = prov__value_set(changes, step, json_incref(result))) < 0)
            return rc;
    }
    return find_dropped(changes, db, pipeline, steps);
}

int prov__step_result_find_twin(int64_t *id, prov_store *store, const char *pipeline,
                                const char *step, int64_t source)
{
    return prov__query_integer(
        id, PROV__DB(store),
        "SELECT clone.id FROM step_result CROSS JOIN node AS clone ON clone.id = step_result.node"
        " CROSS JOIN node AS source ON source.id = ?3"
        " WHERE step = ?1 AND pipeline = ?2 AND clone.id > source.id AND clone.hash = source.hash"
        "  AND " PROV__SQL_ARE_TWINS("clone", "source"),
        PROV__ARGS(arg_text(step), arg_text(pipeline), arg_int(source)));
}

/* A result that has been deleted meanwhile leaves the step without one. */
int prov__step_result_set(prov_store *store, const char *pipeline, const char *step, int64_t id)
{
    prov__db *db = PROV__DB(store);
    int rc = prov__execute(db, "DELETE FROM step_result WHERE step = ?1 AND pipeline = ?2",
                           PROV__ARGS(arg_text(step), arg_text(pipeline)));

    if (rc < 0)
        return rc;
    return prov__execute(db, "INSERT INTO step_result SELECT ?1, ?2, id FROM node WHERE id = ?3",
                         PROV__ARGS(arg_text(step), arg_text(pipeline), arg_int(id)));
}

/* ---- Steps that were renamed ---- */

/* Files a step under the values of its recorded result, whatever its variables are called. Values
 * that several steps have get null. */
static int file_by_values(json_t *by_values, prov__db *db, const char *pipeline, const char *step)
{
    prov__rows rows =
        prov__query(db,
                    "SELECT (SELECT json_group_array(value) FROM json_each(attributes, '$.params'))"
                    " FROM step_result CROSS JOIN node ON id = step_result.node"
                    " WHERE step = ?1 AND pipeline = ?2",
                    PROV__ARGS(arg_text(step), arg_text(pipeline)));
    const char *values = prov__rows_next(&rows) ? prov__column_text(&rows, 0) : NULL;
    int rc = PROV_OK;

    if (values && json_object_get(by_values, values))
        rc = prov__value_set(by_values, values, json_null());
    else if (values)
        rc = prov__value_set(by_values, values, json_string_nocheck(step));
    return prov__rows_finish(&rows, rc);
}

/* The names that the old step had before go along. */
static int record_rename(prov__db *db, const char *pipeline, const char *old_step, const char *step)
{
    int rc = prov__execute(db, "UPDATE step_rename SET step = ?3 WHERE step = ?1 AND pipeline = ?2",
                           PROV__ARGS(arg_text(old_step), arg_text(pipeline), arg_text(step)));

    if (rc < 0)
        return rc;
    return prov__execute(db, "INSERT OR REPLACE INTO step_rename VALUES (?1, ?2, ?3)",
                         PROV__ARGS(arg_text(old_step), arg_text(pipeline), arg_text(step)));
}

/* A step counts as renamed if it left as just one other with the same values came. */
static int record_renames(prov__db *db, const char *pipeline, const json_t *steps,
                          const json_t *newcomers)
{
    json_t *dropped = json_object();
    json_t *left = json_object();
    json_t *came = json_object();
    const char *key;
    json_t *value;
    int rc;

    if ((rc = find_dropped(dropped, db, pipeline, steps)) < 0 || json_object_size(dropped) == 0)
        goto done;
    json_object_foreach (dropped, key, value)
        if ((rc = file_by_values(left, db, pipeline, key)) < 0)
            goto done;
    json_object_foreach ((json_t *)newcomers, key, value)
        if ((rc = file_by_values(came, db, pipeline, key)) < 0)
            goto done;

    json_object_foreach (left, key, value) {
        const char *old_step = json_string_value(value);
        const char *step = json_string_value(json_object_get(came, key));

        if (old_step && step && (rc = record_rename(db, pipeline, old_step, step)) < 0)
            goto done;
    }
done:
    json_decref(came);
    json_decref(left);
    json_decref(dropped);
    return rc;
}

/* ---- The end of a make ---- */

static int write_changes(prov_store *store, const char *pipeline, json_t *changes)
{
    const char *step;
    json_t *result;
    int rc;

    json_object_foreach (changes, step, result) {
        if ((rc = prov__step_result_set(store, pipeline, step, json_integer_value(result))) < 0)
            return rc;
    }
    return PROV_OK;
}

int prov__step_results_update(prov_store *store, const char *pipeline, const json_t *steps,
                              const json_t *newcomers)
{
    int rc;

    if ((rc = prov__txn_begin(store, PROV__READ)) < 0)
        return rc;

    json_t *changes = json_object();
    rc = find_changes(changes, PROV__DB(store), pipeline, steps);
    rc = prov__txn_end(store, rc);
    if (rc < 0 || json_object_size(changes) == 0)
        goto done;

    if ((rc = prov__txn_begin(store, PROV__WRITE)) < 0)
        goto done;
    rc = record_renames(PROV__DB(store), pipeline, steps, newcomers);
    if (rc == PROV_OK)
        rc = write_changes(store, pipeline, changes);
    rc = prov__txn_end(store, rc);
done:
    json_decref(changes);
    return rc;
}
