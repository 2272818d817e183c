#include "db/functions.h"

#include <prov/text.h>
#include <stdio.h>
#include <string.h>

#include "base/array.h"
#include "base/uuid.h"

enum {
    /* From here on in "YYYY-MM-DDTHH:MM", a sign can only begin a time zone. */
    ZONE_SEARCH_START = 15,
    TIME_LENGTH_MAX = 39
};

static void uuid_to_text(sqlite3_context *call, int count, sqlite3_value **values)
{
    char text[PROV_UUID_SIZE];

    (void)count;
    if (sqlite3_value_type(values[0]) != SQLITE_BLOB ||
        sqlite3_value_bytes(values[0]) != sizeof(prov__uuid))
        return;

    prov__uuid_format(text, sqlite3_value_blob(values[0]));
    sqlite3_result_text(call, text, -1, SQLITE_TRANSIENT);
}

static void text_to_uuid(sqlite3_context *call, int count, sqlite3_value **values)
{
    const char *text = (const char *)sqlite3_value_text(values[0]);
    prov__uuid uuid;

    (void)count;
    if (text && prov__uuid_parse(&uuid, text))
        sqlite3_result_blob(call, &uuid, sizeof uuid, SQLITE_TRANSIENT);
}

static void time_to_text(sqlite3_context *call, int count, sqlite3_value **values)
{
    char text[PROV_TIME_SIZE];

    (void)count;
    if (sqlite3_value_type(values[0]) != SQLITE_INTEGER)
        return;

    prov_time_format(text, sqlite3_value_int64(values[0]));
    sqlite3_result_text(call, text, -1, SQLITE_TRANSIENT);
}

static void text_to_time(sqlite3_context *call, int count, sqlite3_value **values)
{
    const char *text = (const char *)sqlite3_value_text(values[0]);

    (void)count;
    if (!text || strlen(text) <= ZONE_SEARCH_START || strlen(text) > TIME_LENGTH_MAX)
        return;

    /* Without a zone, it would be read as local time. */
    bool has_zone = strpbrk(text + ZONE_SEARCH_START, "Z+-") != NULL;
    char zoned[TIME_LENGTH_MAX + sizeof "Z"];
    int64_t time;

    snprintf(zoned, sizeof zoned, "%s%s", text, has_zone ? "" : "Z");
    if (prov_time_parse(&time, zoned) == PROV_OK)
        sqlite3_result_int64(call, time);
}

static const struct {
    const char *name;
    void (*run)(sqlite3_context *call, int count, sqlite3_value **values);
} functions[] = {
    {.name = "prov_uuid", .run = uuid_to_text},
    {.name = "prov_uuid_of", .run = text_to_uuid},
    {.name = "prov_time", .run = time_to_text},
    {.name = "prov_time_of", .run = text_to_time},
};

int prov__db_add_functions(sqlite3 *handle)
{
    for (size_t i = 0; i < PROV__COUNT(functions); i++) {
        int code = sqlite3_create_function(handle, functions[i].name, 1,
                                           SQLITE_UTF8 | SQLITE_DETERMINISTIC, NULL,
                                           functions[i].run, NULL, NULL);

        if (code != SQLITE_OK)
            return code;
    }
    return SQLITE_OK;
}
