/* Lists of links in memory. A port is a link as it is seen from one of its ends. */
#ifndef PROV__NODE_PORTS_H
#define PROV__NODE_PORTS_H

#include <prov/json.h>
#include <prov/link.h>

typedef struct prov__port {
    prov_link_type type;
    char *label;
    prov_node *node; /* at the other end; retained */
} prov__port;

/* It starts zeroed. */
typedef struct prov__ports {
    prov__port *items;
    size_t count;
    size_t capacity;
    json_t *index; /* once there are many: each label's first position */
} prov__ports;

/* Appends a port. It copies the label and retains the node. */
int prov__ports_add(prov__ports *ports, prov_link_type type, const char *label, prov_node *node);

/* The first port that has one of `types` and this label, or NULL. A NULL label matches any. */
prov__port *prov__ports_find(const prov__ports *ports, unsigned types, const char *label);

/* Releases the nodes and leaves the list empty. */
void prov__ports_clear(prov__ports *ports);

#endif
