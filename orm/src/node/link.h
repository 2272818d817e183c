/* Adding and deleting links. This module owns the table `link`. Most links wait in their unstored
 * target, and are stored with it. */
#ifndef PROV__NODE_LINK_H
#define PROV__NODE_LINK_H

#include <prov/link.h>

/* Inside a write transaction: makes a workflow return an output, unless the workflow has been sealed
 * or the output deleted. */
int prov__link_return_if_possible(prov_store *store, int64_t workflow, const char *label,
                                  int64_t output);

/* Inside a write transaction: deletes all the links to and from a node. */
int prov__links_delete(prov_store *store, int64_t node);

/* Inside a write transaction: stores the row, and checks none of the rules. */
int prov__link_insert(prov_store *store, int64_t source, prov_link_type type, const char *label,
                      int64_t target);

/* Likewise, after checking the rules that need the database. prov__link_check() has the others. */
int prov__link_write(prov_node *source, prov_link_type type, const char *label, prov_node *target);

/* Likewise inside one: removes the input links of an unsealed calculation whose labels so begin. */
int prov__links_remove_inputs(const prov_node *calculation, const char *prefix);

#endif
