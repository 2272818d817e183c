#include "db/row_values.h"
#include "value/value.h"

#include <math.h>
#include <prov/text.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void uuid_text(sqlite3_context *call, int count, sqlite3_value **values)
{
    char text[PROV_UUID_SIZE];

    (void)count;
    if (sqlite3_value_type(*values) == SQLITE_BLOB &&
        sqlite3_value_bytes(*values) == sizeof(prov__uuid))
        sqlite3_result_text(call, prov__uuid_format(text, sqlite3_value_blob(*values)), -1,
                            SQLITE_TRANSIENT);
}

static void uuid_of(sqlite3_context *call, int count, sqlite3_value **values)
{
    const char *text = (const char *)sqlite3_value_text(*values);
    prov__uuid uuid;

    (void)count;
    if (text && prov__uuid_parse(&uuid, text))
        sqlite3_result_blob(call, &uuid, sizeof uuid, SQLITE_TRANSIENT);
}

static void time_text(sqlite3_context *call, int count, sqlite3_value **values)
{
    char text[PROV_TIME_SIZE];

    (void)count;
    if (sqlite3_value_type(*values) == SQLITE_INTEGER)
        sqlite3_result_text(call, prov_time_format(text, sqlite3_value_int64(*values)), -1,
                            SQLITE_TRANSIENT);
}

static void time_of(sqlite3_context *call, int count, sqlite3_value **values)
{
    const char *text = (const char *)sqlite3_value_text(*values);
    char zoned[48];
    int64_t time;

    (void)count;
    if (text && strlen(text) > 15 && strlen(text) < 40 &&
        snprintf(zoned, sizeof zoned, "%s%s", text, strpbrk(text + 15, "Z+-") ? "" : "Z") > 0 &&
        prov_time_parse(&time, zoned) == PROV_OK)
        sqlite3_result_int64(call, time);
}

int prov__db_add_functions(prov__db *db)
{
    static const struct {
        const char *name;
        void (*run)(sqlite3_context *, int, sqlite3_value **);
    } functions[] = {{"prov_uuid", uuid_text},
                     {"prov_uuid_of", uuid_of},
                     {"prov_time", time_text},
                     {"prov_time_of", time_of}};
    int code = SQLITE_OK;

    for (size_t i = 0; i < sizeof functions / sizeof *functions && code == SQLITE_OK; i++)
        code = sqlite3_create_function(db->handle, functions[i].name, 1,
                                       SQLITE_UTF8 | SQLITE_DETERMINISTIC, NULL, functions[i].run,
                                       NULL, NULL);
    return code == SQLITE_OK ? PROV_OK : prov__db_fail(db, code);
}

static json_t *column_value(sqlite3_stmt *statement, int column)
{
    json_t *value;
    char *hex;

    switch (sqlite3_column_type(statement, column)) {
    case SQLITE_INTEGER:
        return json_integer(sqlite3_column_int64(statement, column));
    case SQLITE_FLOAT:
        return isfinite(sqlite3_column_double(statement, column))
                   ? json_real(sqlite3_column_double(statement, column))
                   : json_null();
    case SQLITE_BLOB:
        if ((hex = malloc(2 * (size_t)sqlite3_column_bytes(statement, column) + 1)))
            prov__hex(hex, sqlite3_column_blob(statement, column),
                      (size_t)sqlite3_column_bytes(statement, column));
        value = json_string(hex);
        free(hex);
        return value;
    default:
        return prov__value_text((const char *)sqlite3_column_text(statement, column));
    }
}

json_t *prov__row_value(const prov__rows *rows)
{
    json_t *row = json_object();

    for (int i = 0; row && i < sqlite3_column_count(rows->statement); i++)
        if (!sqlite3_column_name(rows->statement, i) ||
            prov__value_set_bytes(row, sqlite3_column_name(rows->statement, i),
                                  column_value(rows->statement, i)) < 0) {
            json_decref(row);
            row = NULL;
        }
    return row;
}

int prov__query_values(json_t *list, prov__db *db, const char *sql, const prov__arg *args)
{
    prov__rows rows = prov__query(db, sql, args);
    int rc;

    while ((rc = prov__next(&rows)) > 0 &&
           (rc = prov__value_append(list, prov__row_value(&rows))) == PROV_OK)
        continue;
    prov__finish(&rows);
    return rc;
}
