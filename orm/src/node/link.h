/* Adding links. Most wait in their unstored target, and are stored with it. */
#ifndef PROV__NODE_LINK_H
#define PROV__NODE_LINK_H

#include <prov/link.h>

/* Inside a write transaction: stores the row, and checks none of the rules. */
int prov__link_insert(prov_store *store, int64_t source, prov_link_type type, const char *label,
                      int64_t target);

/* Likewise, after checking the rules that need the database. prov__link_check() has the others. */
int prov__link_write(prov_node *source, prov_link_type type, const char *label, prov_node *target);

#endif
