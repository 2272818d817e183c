/* The SQL functions that each of our connections has.
 *
 *     prov_uuid(BLOB), prov_time(MICROSECONDS)     make text
 *     prov_uuid_of(TEXT), prov_time_of(UTC TEXT)   are their inverses
 *
 * Each gives NULL for an argument that is not of its kind. */
#ifndef PROV__DB_FUNCTIONS_H
#define PROV__DB_FUNCTIONS_H

#include <sqlite3.h>

/* Adds them to a connection. Gives one of SQLite's result codes. */
int prov__db_add_functions(sqlite3 *handle);

#endif
