#include "db/row_values.h"

#include <math.h>
#include <stdlib.h>

#include "base/hex.h"
#include "base/host_state.h"
#include "value/json_bytes.h"
#include "value/value.h"

/* JSON has no infinities. */
static json_t *real_value(double number)
{
    return isfinite(number) ? json_real(number) : json_null();
}

static json_t *blob_value(sqlite3_stmt *statement, int column)
{
    size_t size = (size_t)sqlite3_column_bytes(statement, column);
    char *hex = malloc(2 * size + 1);

    if (!hex)
        return NULL;

    prov__hex(hex, sqlite3_column_blob(statement, column), size);
    json_t *value = json_string(hex);
    free(hex);
    return value;
}

static json_t *column_value(sqlite3_stmt *statement, int column)
{
    switch (sqlite3_column_type(statement, column)) {
    case SQLITE_INTEGER:
        return json_integer(sqlite3_column_int64(statement, column));
    case SQLITE_FLOAT:
        return real_value(sqlite3_column_double(statement, column));
    case SQLITE_BLOB:
        return blob_value(statement, column);
    default:
        return prov__value_text((const char *)sqlite3_column_text(statement, column));
    }
}

json_t *prov__row_value(const prov__rows *rows)
{
    PROV__SET_HOST_ASIDE(host);
    json_t *row = json_object();

    if (!row)
        return NULL;

    for (int i = 0; i < sqlite3_column_count(rows->statement); i++) {
        const char *name = sqlite3_column_name(rows->statement, i);

        if (!name || prov__value_set_bytes(row, name, column_value(rows->statement, i)) < 0) {
            json_decref(row);
            return NULL;
        }
    }
    return row;
}

int prov__query_values(json_t *list, prov__db *db, const char *sql, const prov__arg *args)
{
    prov__rows rows = prov__query(db, sql, args);
    int rc = PROV_OK;

    while (rc == PROV_OK && prov__rows_next(&rows))
        rc = prov__value_append(list, prov__row_value(&rows));
    return prov__rows_finish(&rows, rc);
}
