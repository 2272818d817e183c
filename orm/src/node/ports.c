#include "node/ports.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/strings.h"

#define PORTS_BEFORE_INDEX 32

/* If memory is short, the index is dropped. Searching works without it. */
static void index_port(prov__ports *ports, size_t position)
{
    const char *label = ports->items[position].label;

    if (!ports->index || json_object_get(ports->index, label))
        return;
    if (json_object_set_new_nocheck(ports->index, label, json_integer((json_int_t)position)) < 0) {
        json_decref(ports->index);
        ports->index = NULL;
    }
}

static void build_index(prov__ports *ports)
{
    ports->index = json_object();
    for (size_t i = 0; i < ports->count; i++)
        index_port(ports, i);
}

int prov__ports_add(prov__ports *ports, prov_link_type type, const char *label, prov_node *node)
{
    prov__port port = {.type = type};
    int rc;

    if ((rc = PROV__RESERVE(ports)) < 0)
        return rc;
    if ((rc = prov__string_set(&port.label, label)) < 0)
        return rc;
    port.node = prov_node_retain(node);
    ports->items[ports->count++] = port;

    if (ports->index)
        index_port(ports, ports->count - 1);
    else if (ports->count == PORTS_BEFORE_INDEX)
        build_index(ports);
    return PROV_OK;
}

prov__port *prov__ports_find(const prov__ports *ports, unsigned types, const char *label)
{
    size_t first = 0;

    if (label && ports->index) {
        const json_t *position = json_object_get(ports->index, label);

        if (!position)
            return NULL;
        first = (size_t)json_integer_value(position);
    }

    for (size_t i = first; i < ports->count; i++) {
        prov__port *port = &ports->items[i];

        if ((port->type & types) && (!label || strcmp(port->label, label) == 0))
            return port;
    }
    return NULL;
}

void prov__ports_clear(prov__ports *ports)
{
    for (size_t i = 0; i < ports->count; i++) {
        free(ports->items[i].label);
        prov_node_free(ports->items[i].node);
    }
    free(ports->items);
    json_decref(ports->index);
    *ports = (prov__ports){0};
}
