#include "node/neighbours.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/array.h"
#include "base/error.h"
#include "base/strings.h"
#include "node/node.h"

/* ---- All links of some types ---- */

typedef struct stored_link {
    prov_link_type type;
    char *label;
    int64_t other_id;
} stored_link;

typedef struct stored_links {
    stored_link *items;
    size_t count;
    size_t capacity;
} stored_links;

static void stored_links_clear(stored_links *links)
{
    for (size_t i = 0; i < links->count; i++)
        free(links->items[i].label);
    free(links->items);
}

static int add_link(stored_links *links, const prov__rows *row)
{
    stored_link link = {.type = (prov_link_type)prov__column_int(row, 0),
                        .other_id = prov__column_int(row, 2)};
    int rc;

    if ((rc = PROV__RESERVE(links)) < 0)
        return rc;
    if ((rc = prov__string_set(&link.label, prov__column_text(row, 1))) < 0)
        return rc;
    links->items[links->count++] = link;
    return PROV_OK;
}

static int read_links(stored_links *out, const prov_node *node, prov_direction direction,
                      unsigned types)
{
    static const char incoming[] = "SELECT type, label, source FROM link"
                                   " WHERE target = ?1 AND type & ?2"
                                   " ORDER BY type, label, source";
    static const char outgoing[] = "SELECT type, label, target FROM link"
                                   " WHERE source = ?1 AND type & ?2"
                                   " ORDER BY type, label, target";
    const char *sql = direction == PROV_INCOMING ? incoming : outgoing;
    prov__rows rows =
        prov__query(PROV__DB(node->store), sql, PROV__ARGS(arg_int(node->id), arg_int(types)));
    int rc = PROV_OK;

    while (rc == PROV_OK && prov__rows_next(&rows))
        rc = add_link(out, &rows);
    return prov__rows_finish(&rows, rc);
}

/* The links are read first, as no query may be open while the visitor runs. */
static int visit_stored_links(const prov_node *node, prov_direction direction, unsigned types,
                              prov_link_fn *visit, void *context)
{
    stored_links links = {0};
    int rc = read_links(&links, node, direction, types);

    for (size_t i = 0; i < links.count && rc == PROV_OK; i++) {
        const stored_link *link = &links.items[i];
        prov_node *other = NULL;

        rc = prov_node_load_id(&other, node->store, link->other_id);
        if (rc == PROV_OK)
            rc = visit(link->type, link->label, other, context);
        prov_node_free(other);
    }
    stored_links_clear(&links);
    return rc;
}

static int visit_waiting_links(const prov_node *node, unsigned types, prov_link_fn *visit,
                               void *context)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < node->incoming.count && rc == PROV_OK; i++) {
        const prov__port *port = &node->incoming.items[i];

        if (port->type & types)
            rc = visit(port->type, port->label, port->node, context);
    }
    return rc;
}

int prov_node_each_link(prov_node *node, prov_direction direction, unsigned types,
                        prov_link_fn *visit, void *context)
{
    if (!node || !visit)
        return prov__fail_null();
    if (direction != PROV_INCOMING && direction != PROV_OUTGOING)
        return prov__fail(PROV_EINVAL, "a direction is PROV_INCOMING or PROV_OUTGOING");

    if (node->id)
        return visit_stored_links(node, direction, types, visit, context);
    if (direction == PROV_INCOMING)
        return visit_waiting_links(node, types, visit, context);
    return PROV_OK;
}

static int add_port(prov_link_type type, const char *label, prov_node *other, void *ports)
{
    return prov__ports_add(ports, type, label, other);
}

int prov__node_ports(prov__ports *out, prov_node *node, prov_direction direction, unsigned types)
{
    return prov_node_each_link(node, direction, types, add_port, out);
}

/* ---- One link ---- */

/* Gives what an unstored node's waiting link comes from, if it has such a link. */
static bool find_waiting(prov_node **out, const prov_node *node, prov_link_type type,
                         const char *label)
{
    const prov__port *port = node->id ? NULL : prov__ports_find(&node->incoming, type, label);

    if (!port)
        return false;
    *out = prov_node_retain(port->node);
    return true;
}

/* `sql` finds an id from the node's id, the type and the label. `role` is for the message. */
static int load_by_label(prov_node **out, const prov_node *process, const char *sql,
                         prov_link_type type, const char *label, const char *role)
{
    int64_t id;
    int rc = prov__query_integer(&id, PROV__DB(process->store), sql,
                                 PROV__ARGS(arg_int(process->id), arg_int(type), arg_text(label)));

    if (rc < 0)
        return rc;
    if (id == 0)
        return prov__fail(PROV_ENOTFOUND, "there is no %s '%s' of the %s node %" PRId64, role,
                          label, process->type, process->id);
    return prov_node_load_id(out, process->store, id);
}

int prov_node_input(prov_node **out, prov_node *process, const char *label)
{
    if (!out || !process || !label)
        return prov__fail_null();

    prov_link_type type =
        process->kind == PROV_WORKFLOW ? PROV_LINK_INPUT_WORK : PROV_LINK_INPUT_CALC;

    *out = NULL;
    if (find_waiting(out, process, type, label))
        return PROV_OK;
    return load_by_label(out, process,
                         "SELECT source FROM link WHERE target = ?1 AND type = ?2 AND label = ?3",
                         type, label, "input");
}

int prov_node_output(prov_node **out, prov_node *process, const char *label)
{
    if (!out || !process || !label)
        return prov__fail_null();

    prov_link_type type = process->kind == PROV_CALCULATION ? PROV_LINK_CREATE : PROV_LINK_RETURN;

    *out = NULL;
    return load_by_label(out, process,
                         "SELECT target FROM link WHERE source = ?1 AND type = ?2 AND label = ?3",
                         type, label, "output");
}

int prov_node_creator(prov_node **out, prov_node *data)
{
    if (!out || !data)
        return prov__fail_null();

    *out = NULL;
    if (find_waiting(out, data, PROV_LINK_CREATE, NULL))
        return PROV_OK;

    int64_t id;
    int rc = prov__query_integer(&id, PROV__DB(data->store),
                                 "SELECT source FROM link WHERE target = ?1 AND type = ?2",
                                 PROV__ARGS(arg_int(data->id), arg_int(PROV_LINK_CREATE)));
    if (rc < 0)
        return rc;
    if (id == 0)
        return prov__fail(PROV_ENOTFOUND, "there is no creator of the %s node %" PRId64, data->type,
                          data->id);
    return prov_node_load_id(out, data->store, id);
}
