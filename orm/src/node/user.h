/* Who made a node, a group or a comment. This module owns the table `user`. */
#ifndef PROV__NODE_USER_H
#define PROV__NODE_USER_H

#include <prov/store.h>

#include "db/db.h"

/* Who is running this program, as login@host. The handle owns the text. */
int prov__author(const char **out, prov_store *store);

/* ---- Inside a write transaction ---- */

/* The id of the user with this address, who is added if need be. */
int prov__user_named(int64_t *id, prov_store *store, const char *email);

/* Likewise for the author. */
int prov__user_id(int64_t *out, prov_store *store);

/* Adds a user from another database, unless the address is known. From number `first` on, the
 * columns of `row` are the address, the first name, the last name and the institution. */
int prov__user_import(prov_store *store, const prov__rows *row, int first);

#endif
