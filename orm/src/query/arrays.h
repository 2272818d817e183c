/* The SQL functions through which a query reaches the numbers in arrays. Both give JSON.
 *
 *     prov_array_value(ID)       the node's attributes, and each small array under its name
 *     prov_array_part(ID, PATH)  the part at a JSON path such as $[0][2] or $."forces"[0][2];
 *                                NULL if there is none */
#ifndef PROV__QUERY_ARRAYS_H
#define PROV__QUERY_ARRAYS_H

#include <prov/store.h>

/* Makes the functions known to the store's connection, if the statement `sql` uses them. */
void prov__query_add_array_functions(prov_store *store, const char *sql);

#endif
