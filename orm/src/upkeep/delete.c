/* Deleting a selection of nodes. */
#include <inttypes.h>
#include <prov/selection.h>

#include "base/array.h"
#include "base/error.h"
#include "cache/deleted.h"
#include "graph/removal.h"
#include "graph/selection.h"
#include "graph/traverse.h"
#include "node/link.h"
#include "node/sql_names.h"
#include "node/transaction.h"
#include "node/write.h"
#include "store/lock.h"
#include "tree/tree_table.h"

/* ---- What may be deleted ---- */

static int check_idle(const prov_selection *selection)
{
    prov__rows rows = prov__query(PROV__DB(selection->store),
                                  "SELECT id, runner,"
                                  " EXISTS (SELECT 1 FROM submission WHERE node = id)"
                                  " FROM node"
                                  " WHERE sealed = 0",
                                  NULL);
    int rc = PROV_OK;

    while (rc == PROV_OK && prov__rows_next(&rows)) {
        int64_t id = prov__column_int(&rows, 0);
        int64_t runner = prov__column_int(&rows, 1);
        bool has_job = prov__column_int(&rows, 2);

        if (!prov__set_has(&selection->set, id))
            continue;
        if (has_job || (runner && prov__runner_is_alive(&selection->store->core, runner)))
            rc = prov__fail(
                PROV_EBUSY,
                "node %" PRId64 " has not finished; wait for it, or stop it with 'prov kill'", id);
    }
    return prov__rows_finish(&rows, rc);
}

static int check_whole(prov_selection *selection)
{
    prov__node_set *set = &selection->set;
    size_t count = set->ids.count;
    int rc = prov__set_grow(set, selection->store, PROV_LINKS_INPUT, PROV_DELETE_BACKWARD, 1);

    if (rc == PROV_OK && set->ids.count > count)
        rc = prov__fail(PROV_ELINK,
                        "node %" PRId64
                        " would be left incomplete, so nothing was deleted; select it too",
                        set->ids.items[count]);
    prov__set_truncate(set, count);
    return rc;
}

/* A pin also covers what its node made and called, but those cannot go without that node. */
static int check_unpinned(const prov_selection *selection)
{
    const prov__ids *ids = &selection->set.ids;

    for (size_t i = 0; i < ids->count; i++) {
        bool pinned;
        int rc = prov__query_exists(&pinned, PROV__DB(selection->store),
                                    "SELECT 1"
                                    " FROM node"
                                    " WHERE id = ?1 AND json_valid(extras) AND extras ->> 'pinned'",
                                    PROV__ARGS(arg_int(ids->items[i])));

        if (rc < 0)
            return rc;
        if (pinned)
            return prov__fail(PROV_ESTATE,
                              "node %" PRId64 " is pinned; to delete it, first run "
                              "'prov annotate %" PRId64 " --unpin'",
                              ids->items[i], ids->items[i]);
    }
    return PROV_OK;
}

int prov_selection_check_delete(prov_selection *selection)
{
    int rc;

    if (!selection)
        return prov__fail_null();

    prov__set_sort(&selection->set);
    if ((rc = check_idle(selection)) < 0)
        return rc;
    if ((rc = check_whole(selection)) < 0)
        return rc;
    return check_unpinned(selection);
}

/* ---- Deleting ---- */

/* Takes a calculation's result out of use. A clone whose original is in the store is only the
 * record of one hit, so the result stands or falls with that; if it stands, it joins `staying`. */
static int retire_result(prov__node_set *staying, const prov_selection *selection, int64_t id)
{
    prov__rows rows = prov__query(PROV__DB(selection->store),
                                  "SELECT original.id, original.rank IS NOT NULL"
                                  " FROM node"
                                  " LEFT JOIN node AS original ON original.uuid = node.cached_from"
                                  " WHERE node.id = ?1 AND node.sealed"
                                  "  AND node.kind = " PROV__SQL_CALCULATION,
                                  PROV__ARGS(arg_int(id)));
    bool is_result = prov__rows_next(&rows);
    int64_t original = is_result ? prov__column_int(&rows, 0) : 0;
    bool original_is_cached = is_result && prov__column_int(&rows, 1);
    int rc = prov__rows_finish(&rows, PROV_OK);

    if (rc < 0 || !is_result)
        return rc;
    if (!original)
        return prov__deleted_add(selection->store, id);
    if (!original_is_cached || prov__set_has(&selection->set, original))
        return PROV_OK;
    return prov__set_put(staying, original);
}

static int delete_node(prov_store *store, int64_t id)
{
    int rc;

    if ((rc = prov__removal_note_node(store, id)) < 0)
        return rc;
    if ((rc = prov__links_delete(store, id)) < 0)
        return rc;
    return prov__node_delete_row(store, id);
}

static int delete_selected(prov__node_set *staying, prov_selection *selection)
{
    const prov__ids *ids = &selection->set.ids;
    int rc;

    if ((rc = prov_selection_check_delete(selection)) < 0)
        return rc;
    for (size_t i = 0; i < ids->count; i++)
        if ((rc = retire_result(staying, selection, ids->items[i])) < 0)
            return rc;

    if ((rc = prov__node_ids_retire(selection->store)) < 0)
        return rc;
    for (size_t i = 0; i < ids->count; i++)
        if ((rc = delete_node(selection->store, ids->items[i])) < 0)
            return rc;

    return prov__trees_delete_unused(&selection->store->core);
}

static void tell_what_stays(const prov_store *store, const prov__ids *originals)
{
    if (originals->count == 1)
        prov__notice(&store->core,
                     "a deleted node was a hit on node %" PRId64 ", which stays in the cache; "
                     "to stop that from being served, delete or invalidate it",
                     originals->items[0]);
    else if (originals->count > 1)
        prov__notice(&store->core,
                     "deleted nodes were hits on node %" PRId64 " and %zu more, which stay in the "
                     "cache; to stop those from being served, delete or invalidate them",
                     originals->items[0], originals->count - 1);
}

int prov_selection_delete(prov_selection *selection)
{
    prov__node_set staying = {0};
    int rc;

    if (!selection)
        return prov__fail_null();
    if ((rc = prov__txn_begin(selection->store, PROV__DURABLE)) < 0)
        return rc;

    rc = delete_selected(&staying, selection);
    rc = prov__txn_end(selection->store, rc);
    if (rc == PROV_OK)
        tell_what_stays(selection->store, &staying.ids);
    prov__set_clear(&staying);
    return rc;
}
