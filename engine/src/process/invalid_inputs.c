#include "process/invalid_inputs.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/strings.h"
#include "node/handle.h"
#include "node/sql_names.h"

/* A row for each input that is invalid, or that an invalid calculation made. The first condition
 * spares most stores the search. */
static const char invalid_inputs_sql[] =
    "SELECT taken.label, marked.id, mark.reason"
    " FROM link AS taken"
    " LEFT JOIN link AS made ON made.target = taken.source AND made.type = " PROV__SQL_CREATE
    " CROSS JOIN node AS marked ON marked.id IN (taken.source, made.source)"
    " CROSS JOIN invalidation AS mark ON mark.node IN (marked.uuid, marked.cached_from)"
    " WHERE EXISTS (SELECT 1 FROM invalidation)"
    "  AND taken.target = ?1 AND taken.type = " PROV__SQL_INPUT_CALC
    "  AND mark.lifted IS NULL AND (mark.whole OR mark.node = marked.uuid)"
    " GROUP BY taken.label";

enum {
    COLUMN_LABEL,
    COLUMN_INVALID_NODE,
    COLUMN_REASON
};

static int describe_input(char **out, const prov__rows *row)
{
    const char *reason = prov__column_text(row, COLUMN_REASON);

    return prov__string_printf(out, "'%s' from node %" PRId64 ", which is invalidated%s%.400s%s",
                               prov__column_text(row, COLUMN_LABEL),
                               prov__column_int(row, COLUMN_INVALID_NODE), *reason ? " (" : "",
                               reason, *reason ? ")" : "");
}

void prov__process_warn_of_invalid_inputs(prov_process *process)
{
    const prov_node *node = process->node;

    if (process->has_invalid_input || node->kind != PROV_CALCULATION || !node->id)
        return;

    prov__rows rows =
        prov__query(PROV__DB(process->store), invalid_inputs_sql, PROV__ARGS(arg_int(node->id)));
    char *first = NULL;
    size_t others = 0;

    if (prov__rows_next(&rows))
        (void)describe_input(&first, &rows);
    while (first && prov__rows_next(&rows))
        others++;
    (void)prov__rows_finish(&rows, PROV_OK);

    process->has_invalid_input = first != NULL;
    if (first && others == 0)
        prov__notice(&process->store->core, "warning: node %" PRId64 " takes %s", node->id, first);
    else if (first)
        prov__notice(&process->store->core,
                     "warning: node %" PRId64 " takes %s, and %zu more from invalidated nodes",
                     node->id, first, others);
    free(first);
}
