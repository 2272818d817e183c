#include "graph/traverse.h"

#include <stdlib.h>
#include <string.h>

#include "base/error.h"

bool prov__set_has(const prov__node_set *set, int64_t id)
{
    return (uint64_t)id / 64 < set->words && set->bits[id / 64] >> (id % 64) & 1;
}

int prov__set_add(prov__node_set *set, int64_t id)
{
    size_t before = set->words;
    int rc;

    if (prov__set_has(set, id))
        return 0;
    if ((rc = prov__grow(&set->bits, &set->words, (uint64_t)id / 64, sizeof *set->bits)) < 0)
        return rc;
    memset(set->bits + before, 0, (set->words - before) * sizeof *set->bits);
    if ((rc = prov__ids_add(&set->ids, id)) < 0)
        return rc;
    set->bits[id / 64] |= UINT64_C(1) << (id % 64);
    return 1;
}

int prov__set_add_rows(prov__node_set *set, prov__db *db, const char *sql, const prov__arg *args)
{
    prov__rows rows = prov__query(db, sql, args);
    int rc;

    while ((rc = prov__next(&rows)) > 0 &&
           (rc = prov__set_add(set, prov__column_int(&rows, 0))) >= 0)
        continue;
    prov__finish(&rows);
    return rc;
}

static int compare_ids(const void *a, const void *b)
{
    int64_t left = *(const int64_t *)a, right = *(const int64_t *)b;

    return (left > right) - (left < right);
}

void prov__set_sort(prov__node_set *set)
{
    if (set->ids.count > 1)
        qsort(set->ids.items, set->ids.count, sizeof *set->ids.items, compare_ids);
}

void prov__set_clear(prov__node_set *set)
{
    prov__ids_clear(&set->ids);
    free(set->bits);
    *set = (prov__node_set){0};
}

void prov__set_truncate(prov__node_set *set, size_t count)
{
    while (set->ids.count > count) {
        int64_t id = set->ids.items[--set->ids.count];

        set->bits[id / 64] &= ~(UINT64_C(1) << (id % 64));
    }
}

void prov__set_remove(prov__node_set *set, const prov__ids *ids)
{
    size_t kept = 0;

    for (size_t i = 0; i < ids->count; i++)
        if (prov__set_has(set, ids->items[i]))
            set->bits[ids->items[i] / 64] &= ~(UINT64_C(1) << (ids->items[i] % 64));
    for (size_t i = 0; i < set->ids.count; i++)
        if (prov__set_has(set, set->ids.items[i]))
            set->ids.items[kept++] = set->ids.items[i];
    set->ids.count = kept;
}

int prov__set_close(prov__node_set *set, prov_store *store, unsigned forward, unsigned backward)
{
    return prov__set_grow(set, store, forward, backward, INT64_MAX);
}

int prov__set_grow(prov__node_set *set, prov_store *store, unsigned forward, unsigned backward,
                   int64_t steps)
{
    prov__db *db = PROV__DB(store);
    int rc = prov__txn_begin(store, PROV__READ);

    if (rc < 0)
        return rc;
    for (size_t i = 0, layer_end = set->ids.count; i < set->ids.count && rc == PROV_OK; i++) {
        int64_t id = set->ids.items[i];

        if (i == layer_end && --steps == 0)
            break;
        layer_end = i == layer_end ? set->ids.count : layer_end;

        if (forward)
            rc = prov__set_add_rows(set, db,
                                    "SELECT target FROM link WHERE source = ?1 AND type & ?2",
                                    PROV__ARGS(arg_int(id), arg_int(forward)));
        if (backward && rc == PROV_OK)
            rc = prov__set_add_rows(set, db,
                                    "SELECT source FROM link WHERE target = ?1 AND type & ?2",
                                    PROV__ARGS(arg_int(id), arg_int(backward)));
    }
    return prov__txn_end(store, rc);
}

/* Depth first. A node's negated id on the stack marks the end of all that lies below it. */
int prov__find_cycle(int64_t *out, prov_store *store, const prov__ids *starts)
{
    prov__node_set entered = {0}, left = {0};
    prov__ids stack = {0};
    int rc = PROV_OK;

    *out = 0;
    for (size_t next = 0; rc >= 0 && !*out && (stack.count > 0 || next < starts->count);) {
        int64_t id = stack.count > 0 ? stack.items[--stack.count] : starts->items[next++];

        if (id < 0)
            rc = prov__set_add(&left, -id);
        else if ((rc = prov__set_add(&entered, id)) == 0)
            *out = prov__set_has(&left, id) ? 0 : id;
        else if (rc > 0 && (rc = prov__ids_add(&stack, -id)) == PROV_OK)
            rc = prov__query_ids(
                &stack, PROV__DB(store), "SELECT target FROM link WHERE source = ?1 AND type & ?2",
                PROV__ARGS(arg_int(id),
                           arg_int(PROV_LINK_INPUT_CALC | PROV_LINK_CREATE | PROV_LINK_CALL_WORK)));
    }
    prov__set_clear(&entered);
    prov__set_clear(&left);
    prov__ids_clear(&stack);
    return rc < 0 ? rc : PROV_OK;
}

int prov__set_add_twins(prov__node_set *set, prov_node *node)
{
    prov__db *db = PROV__DB(node->store);
    int rc = prov__set_add(set, node->id);

    if (rc < 0)
        return rc;
    if (node->kind == PROV_CALCULATION)
        return prov__set_add_rows(
            set, db, "SELECT id FROM node WHERE hash = ?1 AND ?2 = coalesce(cached_from, uuid)",
            PROV__ARGS(arg_digest(&node->hash), arg_uuid(prov__node_execution(node))));
    return prov__set_add_rows(
        set, db,
        "SELECT output.target FROM link AS made CROSS JOIN node AS maker ON maker.id = made.source"
        " CROSS JOIN node AS twin ON twin.hash = maker.hash"
        "  AND coalesce(twin.cached_from, twin.uuid) = coalesce(maker.cached_from, maker.uuid)"
        " CROSS JOIN link AS output"
        "  ON output.source = twin.id AND output.type = 4 AND output.label = made.label "
        "WHERE made.target = ?1 AND made.type = 4",
        PROV__ARGS(arg_int(node->id)));
}
