#include "study/present.h"

#include <prov/link.h>
#include <prov/node.h>
#include <prov/selection.h>

#include "ids.h"

#define ORIGIN_LINKS (PROV_LINKS_INPUT | PROV_LINK_CREATE)

typedef struct source_visit {
    const cli_present *present;
    prov_link_fn *visit;
    void *context;
} source_visit;

static int visit_present_source(prov_link_type type, const char *label, prov_node *source,
                                void *context)
{
    const source_visit *visit = context;
    prov_node *stand_in;
    int64_t id;
    int rc;

    if ((rc = prov_selection_find_stand_in(&id, visit->present->current, source)) < 0)
        return rc;
    if (!id)
        return visit->visit(type, label, source, visit->context);

    if ((rc = prov_node_load_id(&stand_in, visit->present->store, id)) < 0)
        return rc;
    rc = visit->visit(type, label, stand_in, visit->context);
    prov_node_free(stand_in);
    return rc;
}

int cli_each_source(const cli_present *present, prov_node *node, unsigned types,
                    prov_link_fn *visit, void *context)
{
    source_visit redirected = {.present = present, .visit = visit, .context = context};

    if (!prov_selection_has(present->current, prov_node_id(node)))
        return prov_node_each_link(node, PROV_INCOMING, types, visit, context);
    return prov_node_each_link(node, PROV_INCOMING, types, visit_present_source, &redirected);
}

typedef struct origin_search {
    prov_selection *nodes;
    cli_ids queue;
} origin_search;

static int enqueue(prov_node *node, void *context)
{
    origin_search *search = context;

    cli_ids_add(&search->queue, prov_node_id(node));
    return PROV_OK;
}

static int add_source(prov_link_type type, const char *label, prov_node *source, void *context)
{
    origin_search *search = context;

    (void)type;
    (void)label;
    if (prov_selection_has(search->nodes, prov_node_id(source)))
        return PROV_OK;
    cli_ids_add(&search->queue, prov_node_id(source));
    return prov_selection_add(search->nodes, source);
}

static int add_sources_of(origin_search *search, const cli_present *present, int64_t id)
{
    prov_node *node;
    int rc;

    if ((rc = prov_node_load_id(&node, present->store, id)) < 0)
        return rc;
    rc = cli_each_source(present, node, ORIGIN_LINKS, add_source, search);
    prov_node_free(node);
    return rc;
}

int cli_add_origins(prov_selection *nodes, const cli_present *present, int64_t steps)
{
    if (!present->current)
        return prov_selection_grow(nodes, 0, ORIGIN_LINKS, steps);

    origin_search search = {.nodes = nodes};
    size_t next = 0;
    int rc = prov_selection_each_node(nodes, enqueue, &search);

    for (int64_t step = 1; rc == PROV_OK && next < search.queue.count; step++) {
        for (size_t end = search.queue.count; next < end && rc == PROV_OK; next++)
            rc = add_sources_of(&search, present, search.queue.items[next]);
        if (step == steps)
            break;
    }
    cli_ids_clear(&search.queue);
    return rc;
}
