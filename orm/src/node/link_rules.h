/* Which links the graph allows: their types, their labels, and the nodes that they may join. */
#ifndef PROV__NODE_LINK_RULES_H
#define PROV__NODE_LINK_RULES_H

#include <prov/link.h>

/* Fails unless `label` can label a link. */
int prov__label_check(const char *label);

/* The type with this name, if it can join such nodes; else 0. `name` may be NULL. */
prov_link_type prov__link_type_between(const char *name, prov_kind source, prov_kind target);

/* Checks all the rules that need only the two nodes, and not the database. */
int prov__link_check(const prov_node *source, prov_link_type type, const char *label,
                     const prov_node *target);

/* Fails because the link `label` would be added to a sealed process. */
int prov__link_fail_sealed(const prov_node *process, const char *label);

#endif
