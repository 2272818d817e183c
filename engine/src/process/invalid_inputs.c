#include "process/invalid_inputs.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/strings.h"
#include "cache/succession.h"
#include "graph/node_set.h"
#include "node/handle.h"
#include "node/sql_names.h"

/* clang-format off */

/* A quick test that spares most runs invalid_inputs_sql, which takes long to prepare. Only a command
 * that has no role can have failed. */
static const char any_doubt_sql[] =
    "SELECT 1 FROM invalidation"
    " UNION ALL SELECT 1"
    " FROM link AS taken"
    " CROSS JOIN link AS made ON made.target = taken.source AND made.type = " PROV__SQL_CREATE
    " WHERE taken.target = ?1 AND taken.type = " PROV__SQL_INPUT_CALC
    "  AND made.source NOT IN (SELECT node FROM role)";

/* A row for each input that is invalid, or that an invalid calculation made. The first condition
 * spares most stores the search. Then a row, with no reason, for each that a failed command left. */
static const char invalid_inputs_sql[] =
    "SELECT taken.label, taken.source, marked.id, mark.reason"
    " FROM link AS taken"
    " LEFT JOIN link AS made ON made.target = taken.source AND made.type = " PROV__SQL_CREATE
    " CROSS JOIN node AS marked ON marked.id IN (taken.source, made.source)"
    " CROSS JOIN invalidation AS mark ON mark.node IN (marked.uuid, marked.cached_from)"
    " WHERE EXISTS (SELECT 1 FROM invalidation)"
    "  AND taken.target = ?1 AND taken.type = " PROV__SQL_INPUT_CALC
    "  AND mark.lifted IS NULL AND (mark.whole OR mark.node = marked.uuid)"
    " GROUP BY taken.label"
    " UNION ALL SELECT taken.label, taken.source, made.source, NULL"
    " FROM link AS taken"
    " CROSS JOIN link AS made ON made.target = taken.source AND made.type = " PROV__SQL_CREATE
    " CROSS JOIN node AS maker ON maker.id = made.source"
    " WHERE taken.target = ?1 AND taken.type = " PROV__SQL_INPUT_CALC
    "  AND " PROV__SQL_FAILED("maker");
/* clang-format on */

enum {
    COLUMN_LABEL,
    COLUMN_INPUT,
    COLUMN_CULPRIT,
    COLUMN_REASON
};

/* A command's labels only spell the names of its files badly. */
static int name_input(char **out, const prov_node *taker, const prov__rows *row)
{
    prov__rows names = prov__query(
        PROV__DB(taker->store),
        "SELECT coalesce((SELECT path FROM redirect WHERE node = ?1),"
        "  (SELECT key FROM link CROSS JOIN node AS maker ON maker.id = source"
        "   CROSS JOIN json_each(maker.attributes, '$.outputs')"
        "   WHERE target = ?1 AND link.type = " PROV__SQL_CREATE " AND value = link.label),"
        "  (SELECT attributes ->> 'filename' FROM node WHERE id = ?1))",
        PROV__ARGS(arg_int(prov__column_int(row, COLUMN_INPUT))));
    const char *name = NULL;

    if (strcmp(taker->type, "calculation.command") == 0 && prov__rows_next(&names))
        name = prov__column_text(&names, 0);

    int rc = prov__string_set(out, name ? name : prov__column_text(row, COLUMN_LABEL));
    return prov__rows_finish(&names, rc);
}

static int describe_input(char **out, const prov_node *taker, const prov__rows *row)
{
    const char *reason = prov__column_text(row, COLUMN_REASON);
    int64_t culprit = prov__column_int(row, COLUMN_CULPRIT);
    char *name = NULL;
    int rc = name_input(&name, taker, row);

    if (rc == PROV_OK && !reason)
        rc = prov__string_printf(out, "'%s' from node %" PRId64 ", which did not exit with 0", name,
                                 culprit);
    else if (rc == PROV_OK)
        rc = prov__string_printf(out, "'%s' from node %" PRId64 ", which is invalidated%s%.400s%s",
                                 name, culprit, *reason ? " (" : "", reason, *reason ? ")" : "");
    free(name);
    return rc;
}

static bool is_in_doubt(const prov_node *node)
{
    bool found;
    int rc = prov__query_exists(&found, PROV__DB(node->store), any_doubt_sql,
                                PROV__ARGS(arg_int(node->id)));

    return rc < 0 || found;
}

void prov__process_warn_of_invalid_inputs(prov_process *process)
{
    const prov_node *node = process->node;

    if (process->has_invalid_input || node->kind != PROV_CALCULATION || !node->id)
        return;
    if (!is_in_doubt(node))
        return;

    prov__rows rows =
        prov__query(PROV__DB(process->store), invalid_inputs_sql, PROV__ARGS(arg_int(node->id)));
    char *first = NULL;
    prov__node_set inputs = {0}; /* one may have a row of each kind */
    bool any_failed = false;

    while (prov__rows_next(&rows)) {
        if (!first)
            (void)describe_input(&first, node, &rows);
        (void)prov__set_put(&inputs, prov__column_int(&rows, COLUMN_INPUT));
        any_failed |= !prov__column_text(&rows, COLUMN_REASON);
    }
    (void)prov__rows_finish(&rows, PROV_OK);

    process->has_invalid_input = first != NULL;
    if (first && inputs.ids.count <= 1)
        prov__notice(&process->store->core, "warning: node %" PRId64 " takes %s", node->id, first);
    else if (first)
        prov__notice(&process->store->core,
                     "warning: node %" PRId64 " takes %s, and %zu more from %s nodes", node->id,
                     first, inputs.ids.count - 1,
                     any_failed ? "failed or invalidated" : "invalidated");
    prov__set_clear(&inputs);
    free(first);
}
