/* Rows as JSON objects, with a key for each column. A blob becomes hex digits. */
#ifndef PROV__DB_ROW_VALUES_H
#define PROV__DB_ROW_VALUES_H

#include <prov/json.h>

#include "db/db.h"

/* The current row, as a new object. NULL if memory ran out. */
json_t *prov__row_value(const prov__rows *rows);

/* Appends an object for each row. */
int prov__query_values(json_t *list, prov__db *db, const char *sql, const prov__arg *args);

#endif
