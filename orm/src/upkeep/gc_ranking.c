#include "upkeep/gc_ranking.h"

#include "node/sql_names.h"
#include "store/content.h"
#include "store/content_space.h"
#include "store/lock.h"

#define SQL_UNUSED        "0"
#define SQL_RECOMPUTABLE  "1"
#define SQL_IRREPLACEABLE "2"
#define SQL_PINNED        "3"

_Static_assert(PROV__STANDING_UNUSED == 0 && PROV__STANDING_RECOMPUTABLE == 1 &&
                   PROV__STANDING_IRREPLACEABLE == 2 && PROV__STANDING_PINNED == 3,
               "the table holds the values of prov__standing");

/* The statement is built up from its parts, each of which uses only those before it. */
/* clang-format off */

/* A node whose upload has neither finished nor failed. */
#define AWAITS_UPLOAD " id IN (SELECT node FROM sharing WHERE unsent > 0 AND error IS NULL)"

/* A process that may yet finish: its runner lives, or it needs none, or it has a job somewhere. */
#define IS_UNDER_WAY                                                                               \
    " (sealed = 0"                                                                                 \
    "  AND (prov_alive(runner) OR runner IS NULL OR id IN (SELECT node FROM submission)))"

/* Those nodes and the ones that the user pinned, with all that they made, returned or called. */
#define HELD_NODES                                                                                 \
    " held (id) AS ("                                                                              \
    "  SELECT id"                                                                                  \
    "  FROM node"                                                                                  \
    "  WHERE" AWAITS_UPLOAD " OR extras ->> 'pinned' OR" IS_UNDER_WAY                              \
    "  UNION"                                                                                      \
    "  SELECT target"                                                                              \
    "  FROM held CROSS JOIN link ON source = id"                                                   \
    "  WHERE type NOT IN " PROV__SQL_INPUTS ")"

/* The held nodes, and the inputs of those that have not finished. */
#define PINNED_NODES                                                                               \
    " pinned (id) AS ("                                                                            \
    "  SELECT id"                                                                                  \
    "  FROM held"                                                                                  \
    "  UNION"                                                                                      \
    "  SELECT source"                                                                              \
    "  FROM held"                                                                                  \
    "  CROSS JOIN node USING (id)"                                                                 \
    "  CROSS JOIN link ON target = id"                                                             \
    "  WHERE sealed = 0 AND link.type IN " PROV__SQL_INPUTS ")"

/* `holder` is data that no calculation made, or holds files that were set aside. */
#define IS_USERS_OWN                                                                               \
    " (holder.kind = " PROV__SQL_DATA " AND creation.source IS NULL)"                              \
    " OR holder.id IN (SELECT node FROM set_aside)"

/* `maker` is of a type that prov can run, and ended in a way that lets it be cached. */
#define CAN_RUN_AGAIN                                                                              \
    " maker.type IN ('calculation.command', 'calculation.job', 'calculation.function')"            \
    " AND maker.attributes ->> 'not_cached' IS NULL"                                               \
    " AND (maker.attributes ->> 'exit_status' = 0 OR maker.attributes ->> 'reusable')"

/* `holder` is the record of what a run used. That is history, and `make` needs it to tell that a
 * step is up to date even once its outputs are freed. */
#define IS_TRACE " (maker.type = 'calculation.command' AND creation.label = 'trace')"

/* Each tree, summed up over the nodes that hold it. The max() of a condition means "for any". */
#define TREE_USES                                                                                  \
    " tree_use AS MATERIALIZED ("                                                                  \
    "  SELECT holder.tree,"                                                                        \
    "   max(holder.created) AS used,"                                                              \
    "   max(holder.id IN pinned) AS is_pinned,"                                                    \
    "   max(" IS_USERS_OWN ") AS is_users_own,"                                                    \
    "   max(" CAN_RUN_AGAIN " AND NOT" IS_TRACE ") AS can_be_made"                                                    \
    "  FROM node AS holder"                                                                        \
    "  LEFT JOIN link AS creation"                                                                 \
    "   ON creation.target = holder.id AND creation.type = " PROV__SQL_CREATE                      \
    "  LEFT JOIN node AS maker ON maker.id = creation.source"                                      \
    "  WHERE holder.tree IS NOT NULL"                                                              \
    "  GROUP BY holder.tree)"

#define DROP_RANKING "DROP TABLE IF EXISTS temp.ranking"

/* Each content, summed up over the trees that hold it. */
static const char make_ranking[] =
    DROP_RANKING ";"
    "CREATE TEMP TABLE ranking AS"
    " WITH RECURSIVE" HELD_NODES "," PINNED_NODES "," TREE_USES
    " SELECT content.digest,"
    "  content." PROV__SQL_IS_LARGE " AS is_large,"
    "  " PROV__SQL_SPACE " AS space,"
    "  coalesce(max(tree_use.used), 0) AS used,"
    "  CASE"
    "   WHEN max(tree_use.used) IS NULL THEN " SQL_UNUSED
    "   WHEN max(is_pinned) THEN " SQL_PINNED
    "   WHEN max(can_be_made) AND NOT max(is_users_own) THEN " SQL_RECOMPUTABLE
    "   ELSE " SQL_IRREPLACEABLE
    "  END AS standing"
    " FROM content"
    " LEFT JOIN tree_entry USING (digest)"
    " LEFT JOIN tree_use USING (tree)"
    " GROUP BY content.digest"
    " ORDER BY standing, used";

/* clang-format on */

/* The SQL function prov_alive(RUNNER). */
static void is_alive(sqlite3_context *call, int count, sqlite3_value **values)
{
    const prov__core *core = sqlite3_user_data(call);
    bool has_runner = sqlite3_value_type(values[0]) == SQLITE_INTEGER;
    bool alive = has_runner && prov__runner_is_alive(core, sqlite3_value_int64(values[0]));

    (void)count;
    sqlite3_result_int(call, alive);
}

int prov__ranking_make(prov__core *core)
{
    /* If the function cannot be added, the statement fails for the lack of it. */
    sqlite3_create_function(core->db.handle, "prov_alive", 1, SQLITE_UTF8, core, is_alive, NULL,
                            NULL);
    return prov__db_script(&core->db, make_ranking);
}

int prov__ranking_total(int64_t *out, prov__core *core)
{
    return prov__query_integer(out, &core->db, "SELECT sum(space) FROM ranking", NULL);
}

void prov__ranking_drop(prov__core *core)
{
    sqlite3_exec(core->db.handle, DROP_RANKING, NULL, NULL, NULL);
}
