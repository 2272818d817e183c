#include "graph/traverse.h"

#include "node/sql_names.h"
#include "node/transaction.h"

/* Links of these types may form no cycle. */
#define ACYCLIC_LINKS (PROV_LINK_INPUT_CALC | PROV_LINK_CREATE | PROV_LINK_CALL_WORK)

static const char targets_of[] = "SELECT target FROM link WHERE source = ?1 AND type & ?2";
static const char sources_of[] = "SELECT source FROM link WHERE target = ?1 AND type & ?2";

/* ---- Growing a set ---- */

static int add_linked(prov__node_set *set, prov__db *db, const char *sql, int64_t id,
                      unsigned types)
{
    if (types == 0)
        return PROV_OK;
    return prov__set_add_rows(set, db, sql, PROV__ARGS(arg_int(id), arg_int(types)));
}

/* Breadth first. The set's own list is the queue: each step visits what the one before added. */
static int grow(prov__node_set *set, prov__db *db, unsigned forward, unsigned backward,
                int64_t steps)
{
    size_t next = 0;

    for (int64_t step = 0; step < steps && next < set->ids.count; step++) {
        size_t end = set->ids.count;

        for (; next < end; next++) {
            int64_t id = set->ids.items[next];
            int rc;

            if ((rc = add_linked(set, db, targets_of, id, forward)) < 0)
                return rc;
            if ((rc = add_linked(set, db, sources_of, id, backward)) < 0)
                return rc;
        }
    }
    return PROV_OK;
}

int prov__set_grow(prov__node_set *set, prov_store *store, unsigned forward, unsigned backward,
                   int64_t steps)
{
    int rc;

    if ((rc = prov__txn_begin(store, PROV__READ)) < 0)
        return rc;
    rc = grow(set, PROV__DB(store), forward, backward, steps);
    return prov__txn_end(store, rc);
}

int prov__set_close(prov__node_set *set, prov_store *store, unsigned forward, unsigned backward)
{
    return prov__set_grow(set, store, forward, backward, INT64_MAX);
}

/* ---- Cycles ---- */

/* Depth first. A node that was entered and is not finished lies on the path to the present one. */
typedef struct cycle_search {
    prov__db *db;
    prov__node_set entered;
    prov__node_set finished;
    prov__ids stack; /* nodes to enter. A negated id comes up when that node is finished */
} cycle_search;

static int enter(cycle_search *search, int64_t id)
{
    int rc;

    if ((rc = prov__set_put(&search->entered, id)) < 0)
        return rc;
    if ((rc = prov__ids_add(&search->stack, -id)) < 0)
        return rc;
    return prov__query_ids(&search->stack, search->db, targets_of,
                           PROV__ARGS(arg_int(id), arg_int(ACYCLIC_LINKS)));
}

static int search_from(int64_t *on_cycle, cycle_search *search, int64_t start)
{
    prov__ids *stack = &search->stack;
    int rc = prov__ids_add(stack, start);

    while (rc == PROV_OK && stack->count > 0 && !*on_cycle) {
        int64_t id = stack->items[--stack->count];

        if (id < 0)
            rc = prov__set_put(&search->finished, -id);
        else if (!prov__set_has(&search->entered, id))
            rc = enter(search, id);
        else if (!prov__set_has(&search->finished, id))
            *on_cycle = id;
    }
    return rc;
}

int prov__find_cycle(int64_t *out, prov_store *store, const prov__ids *starts)
{
    cycle_search search = {.db = PROV__DB(store)};
    int rc = PROV_OK;

    *out = 0;
    for (size_t i = 0; i < starts->count && rc == PROV_OK && !*out; i++)
        rc = search_from(out, &search, starts->items[i]);

    prov__set_clear(&search.entered);
    prov__set_clear(&search.finished);
    prov__ids_clear(&search.stack);
    return rc;
}

/* ---- Twins ---- */

/* The hashes of an execution's nodes, given one of them. An acceptance makes clones with others. */
#define HASHES_OF(execution, hash)                                                                 \
    "(SELECT " hash                                                                                \
    " UNION SELECT kept.hash FROM kept_result AS kept WHERE kept.execution = " execution           \
    " UNION SELECT kept.old_hash FROM kept_result AS kept WHERE kept.execution = " execution ")"

#define MAKERS_EXECUTION "coalesce(maker.cached_from, maker.uuid)"

static int add_execution(prov__node_set *set, const prov_node *calculation)
{
    return prov__set_add_rows(
        set, PROV__DB(calculation->store),
        "SELECT id"
        " FROM node"
        " WHERE hash IN " HASHES_OF("?2", "?1") " AND ?2 = coalesce(cached_from, uuid)",
        PROV__ARGS(arg_digest(&calculation->hash), arg_uuid(prov__node_execution(calculation))));
}

int prov__set_add_twin_outputs(prov__node_set *set, prov_store *store, int64_t output)
{
    static const char sql[] =
        "SELECT output.target"
        " FROM link AS made"
        " CROSS JOIN node AS maker ON maker.id = made.source"
        " CROSS JOIN node AS twin ON twin.hash IN " HASHES_OF(
            MAKERS_EXECUTION,
            "maker.hash") "  AND coalesce(twin.cached_from, twin.uuid) = " MAKERS_EXECUTION
                          " CROSS JOIN link AS output ON output.source = twin.id"
                          "  AND output.label = made.label AND output.type = " PROV__SQL_CREATE
                          " WHERE made.target = ?1 AND made.type = " PROV__SQL_CREATE;

    return prov__set_add_rows(set, PROV__DB(store), sql, PROV__ARGS(arg_int(output)));
}

int prov__set_add_twins(prov__node_set *set, prov_node *node)
{
    int rc;

    if ((rc = prov__set_put(set, node->id)) < 0)
        return rc;
    if (node->kind == PROV_CALCULATION)
        return add_execution(set, node);
    return prov__set_add_twin_outputs(set, node->store, node->id);
}
