/* How a result was made, and what depends on it. */
#include <prov/explain.h>

#include "base/error.h"
#include "graph/remakes.h"
#include "graph/traverse.h"
#include "node/load.h"
#include "node/node.h"

/* The links along which data flows from one calculation to the next. */
#define DATA_FLOW (PROV_LINK_CREATE | PROV_LINKS_INPUT)

static int collect_lineage(prov__node_set *out, const prov_node *node)
{
    int rc;

    if ((rc = prov__set_put(out, node->id)) < 0)
        return rc;
    return prov__set_close(out, node->store, 0, DATA_FLOW);
}

int prov_node_lineage(prov_node *node, prov_node_fn *visit, void *context)
{
    prov__node_set lineage = {0};
    int rc;

    if (!node || !visit)
        return prov__fail_null();
    if ((rc = prov__node_check_stored(node, "trace its lineage")) < 0)
        return rc;

    rc = collect_lineage(&lineage, node);
    if (rc == PROV_OK)
        rc = prov__nodes_visit(node->store, &lineage.ids, visit, context);
    prov__set_clear(&lineage);
    return rc;
}

/* What came from a clone came from the same execution, so the search starts from all of them. */
static int collect_impact(prov__node_set *out, prov_node *node)
{
    int rc;

    if ((rc = prov__set_add_twins(out, node)) < 0)
        return rc;

    /* A workflow makes no data itself; the calculations that it calls do. */
    if (node->kind == PROV_WORKFLOW) {
        if ((rc = prov__set_close(out, node->store, PROV_LINKS_CALL, 0)) < 0)
            return rc;
    }
    return prov__set_add_dependents(out, node->store, DATA_FLOW);
}

int prov_node_impact(prov_node *node, prov_node_fn *visit, void *context)
{
    prov__node_set impact = {0};
    int rc;

    if (!node || !visit)
        return prov__fail_null();
    if ((rc = prov__node_check_stored(node, "trace its impact")) < 0)
        return rc;

    rc = collect_impact(&impact, node);
    if (rc == PROV_OK) {
        const prov__ids itself = {.items = &node->id, .count = 1};

        prov__set_remove(&impact, &itself);
        prov__set_sort(&impact);
        rc = prov__nodes_visit(node->store, &impact.ids, visit, context);
    }
    prov__set_clear(&impact);
    return rc;
}
