/* Between rows and values. */
#ifndef PROV__DB_ROW_VALUES_H
#define PROV__DB_ROW_VALUES_H

#include <prov/json.h>

#include "db/db.h"

/* Gives a connection prov_uuid(BLOB) and prov_time(MICROSECONDS), which make text; and their
 * inverses prov_uuid_of(TEXT) and prov_time_of(UTC TEXT), which give NULL for what is neither. */
int prov__db_add_functions(prov__db *db);
/* The current row as an object; a blob becomes hex. NULL if memory ran out. */
json_t *prov__row_value(const prov__rows *rows);
/* Appends an object for each row. */
int prov__query_values(json_t *list, prov__db *db, const char *sql, const prov__arg *args);

#endif
