/* The computers that a store knows. This module owns the table `computer`.
 *
 * A parameter `computer` is a computer's name or its UUID. */
#ifndef PROV__NODE_COMPUTER_H
#define PROV__NODE_COMPUTER_H

#include <prov/computer.h>
#include <prov/json.h>

#include "db/db.h"

/* Finds a computer's id and UUID. PROV_ENOTFOUND if there is no such computer. */
int prov__computer_find(int64_t *id, char uuid[PROV_UUID_SIZE], prov_store *store,
                        const char *computer);

/* What prov_computer_describe() gives, as a new object. */
int prov__computer_value(json_t **out, prov_store *store, const char *computer);

/* Inside a write transaction: adds a computer from another database, unless its UUID is known. If
 * its name is taken, it gets another. From number `first` on, the columns of `row` are the UUID,
 * the name, the host, the description, the scheduler, the transport and the settings. */
int prov__computer_import(prov_store *store, const prov__rows *row, int first);

#endif
