#include "graph/selection.h"

#include <stdlib.h>

#include "base/error.h"
#include "graph/traverse.h"
#include "node/load.h"
#include "node/node.h"

int prov_selection_new(prov_selection **out, prov_store *store)
{
    if (!out || !store)
        return prov__fail_null();

    *out = calloc(1, sizeof **out);
    if (!*out)
        return prov__fail_memory();
    (*out)->store = store;
    (*out)->remakes.store = store;
    return PROV_OK;
}

void prov_selection_free(prov_selection *selection)
{
    if (!selection)
        return;
    prov__set_clear(&selection->set);
    prov__remakes_clear(&selection->remakes);
    free(selection);
}

int prov_selection_add(prov_selection *selection, prov_node *node)
{
    int rc;

    if (!selection || !node)
        return prov__fail_null();
    if ((rc = prov__node_check_stored(node, "select it")) < 0)
        return rc;
    return prov__set_put(&selection->set, node->id);
}

int prov_selection_grow(prov_selection *selection, unsigned forward, unsigned backward,
                        int64_t steps)
{
    if (!selection)
        return prov__fail_null();
    if (steps <= 0)
        return prov__set_close(&selection->set, selection->store, forward, backward);
    return prov__set_grow(&selection->set, selection->store, forward, backward, steps);
}

bool prov_selection_has(const prov_selection *selection, int64_t id)
{
    return selection && id > 0 && prov__set_has(&selection->set, id);
}

int prov_selection_find_stand_in(int64_t *id, prov_selection *selection, prov_node *output)
{
    if (!id || !selection || !output)
        return prov__fail_null();

    *id = 0;
    if (output->kind != PROV_DATA || prov_selection_has(selection, output->id))
        return PROV_OK;

    if (selection->remakes_read_at != selection->set.ids.count)
        prov__remakes_clear(&selection->remakes);
    selection->remakes_read_at = selection->set.ids.count;
    return prov__remakes_find_stand_in(id, &selection->remakes, output->id, &selection->set);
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
