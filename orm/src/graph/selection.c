/* Selections, and deleting them. */
#include "graph/selection.h"
#include "base/error.h"
#include "store/lock.h"
#include <inttypes.h>
#include <stdlib.h>

int prov_selection_new(prov_selection **out, prov_store *store)
{
    if (!out || !store)
        return prov__fail_null();
    if (!(*out = calloc(1, sizeof **out)))
        return prov__fail_memory();
    (*out)->store = store;
    return PROV_OK;
}

void prov_selection_free(prov_selection *selection)
{
    if (selection)
        prov__set_clear(&selection->set);
    free(selection);
}

int prov_selection_add(prov_selection *selection, prov_node *node)
{
    int rc = selection && node ? prov__node_check_stored(node, "select it") : prov__fail_null();

    return rc < 0 || (rc = prov__set_add(&selection->set, node->id)) < 0 ? rc : PROV_OK;
}

int prov_selection_grow(prov_selection *selection, unsigned forward, unsigned backward,
                        int64_t steps)
{
    return selection ? prov__set_grow(&selection->set, selection->store, forward, backward,
                                      steps > 0 ? steps : INT64_MAX)
                     : prov__fail_null();
}

bool prov_selection_has(const prov_selection *selection, int64_t id)
{
    return selection && id > 0 && prov__set_has(&selection->set, id);
}

int64_t prov_selection_count(const prov_selection *selection)
{
    return selection ? (int64_t)selection->set.ids.count : 0;
}

int prov_selection_each_node(prov_selection *selection, prov_node_fn *visit, void *context)
{
    if (!selection || !visit)
        return prov__fail_null();
    prov__set_sort(&selection->set);
    return prov__nodes_visit(selection->store, &selection->set.ids, visit, context);
}

static int check_idle(prov_selection *s)
{
    prov__rows rows = prov__query(PROV__DB(s->store),
                                  "SELECT id, runner, EXISTS (SELECT 1 FROM submission WHERE node "
                                  "= id) FROM node WHERE sealed = 0",
                                  NULL);
    int rc;

    while ((rc = prov__next(&rows)) > 0)
        if (prov__set_has(&s->set, prov__column_int(&rows, 0)) &&
            (prov__column_int(&rows, 2) ||
             (prov__column_int(&rows, 1) &&
              prov__runner_is_alive(&s->store->core, prov__column_int(&rows, 1))))) {
            rc = prov__fail(PROV_EBUSY,
                            "node %" PRId64
                            " has not finished; wait for it, or stop it with 'prov kill'",
                            prov__column_int(&rows, 0));
            break;
        }
    prov__finish(&rows);
    return rc;
}

static int check_whole(prov_selection *s)
{
    size_t count = s->set.ids.count;
    int rc = prov__set_grow(&s->set, s->store, PROV_LINKS_INPUT, PROV_DELETE_BACKWARD, 1);

    if (rc == PROV_OK && s->set.ids.count > count)
        rc = prov__fail(PROV_ELINK,
                        "node %" PRId64
                        " would be left incomplete, so nothing was deleted; select it too",
                        s->set.ids.items[count]);
    prov__set_truncate(&s->set, count);
    return rc;
}

static int delete_rows(prov_selection *s)
{
    static const char *const steps[] = {"DELETE FROM link WHERE target = ?1",
                                        "DELETE FROM link WHERE source = ?1",
                                        "DELETE FROM node WHERE id = ?1"};
    prov__db *db = PROV__DB(s->store);
    int rc = prov__execute(db,
                           "UPDATE meta SET value = max(value, coalesce((SELECT max(id) FROM "
                           "node), 0)) WHERE key = 'last_deleted_node'",
                           NULL);

    for (size_t i = 0; i < s->set.ids.count; i++)
        for (size_t k = 0; k < PROV__COUNT(steps) && rc == PROV_OK; k++)
            rc = prov__execute(db, steps[k], PROV__ARGS(arg_int(s->set.ids.items[i])));
    return rc < 0 ? rc
                  : prov__execute(db,
                                  "DELETE FROM tree WHERE NOT EXISTS (SELECT 1 FROM node WHERE "
                                  "node.tree = tree.id)",
                                  NULL);
}

int prov_selection_delete(prov_selection *selection)
{
    int rc;

    if (!selection)
        return prov__fail_null();
    prov__set_sort(&selection->set);
    if ((rc = prov__txn_begin(selection->store, PROV__DURABLE)) < 0)
        return rc;
    if ((rc = check_idle(selection)) == PROV_OK && (rc = check_whole(selection)) == PROV_OK)
        rc = delete_rows(selection);
    return prov__txn_end(selection->store, rc);
}
