#include "pipeline/read/odd_rows.h"

#include <inttypes.h>
#include <prov/text.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/array.h"
#include "base/error.h"
#include "value/value.h"

#define WARNINGS_MAX 3

static bool is_number(const json_t *cell)
{
    double number;

    return prov_double_parse(&number, NULL, json_string_value(cell)) == PROV_OK;
}

static bool announces_totals(const json_t *cell)
{
    static const char *const words[] = {"total", "totals", "sum", "mean", "average"};

    for (size_t i = 0; i < PROV__COUNT(words); i++)
        if (strcasecmp(json_string_value(cell), words[i]) == 0)
            return true;
    return false;
}

/* Makes a key of `columns` for each that has a number in at least half of its rows. */
static int find_number_columns(json_t *columns, const json_t *points)
{
    const char *name;
    json_t *unused;
    int rc;

    json_object_foreach (json_array_get(points, 0), name, unused) {
        size_t numbers = 0;

        for (size_t i = 0; i < json_array_size(points); i++)
            if (is_number(json_object_get(json_array_get(points, i), name)))
                numbers++;
        if (2 * numbers >= json_array_size(points) &&
            (rc = prov__value_set(columns, name, json_true())) < 0)
            return rc;
    }
    return PROV_OK;
}

/* The column in which a point is odd; NULL if there is none. */
static const char *find_odd_column(json_t *point, const json_t *number_columns, bool is_last)
{
    const char *name;
    json_t *cell;

    json_object_foreach (point, name, cell) {
        if (json_object_get(number_columns, name) && !is_number(cell))
            return name;
        if (is_last && announces_totals(cell))
            return name;
    }
    return NULL;
}

static int warn(prov__strings *warnings, const json_t *point, const char *column,
                const char *file_name, int64_t line)
{
    char *warning;
    int rc = prov__string_printf(&warning,
                                 "%s:%" PRId64 ": this row is a point with %s='%.80s'; if it holds "
                                 "units or totals, put a # before it",
                                 file_name, line, column,
                                 json_string_value(json_object_get(point, column)));
    if (rc < 0)
        return rc;

    /* Several steps may share a table. */
    if (!prov__strings_contain(warnings, warning))
        return prov__strings_adopt(warnings, warning);
    free(warning);
    return PROV_OK;
}

int prov__warn_of_odd_rows(prov__strings *warnings, const json_t *points, const int64_t *lines,
                           const char *file_name)
{
    size_t count = json_array_size(points);
    json_t *number_columns = json_object();
    int rc = find_number_columns(number_columns, points);
    int room = json_object_size(number_columns) > 0 ? WARNINGS_MAX : 0;

    for (size_t i = 0; i < count && room > 0 && rc == PROV_OK; i++) {
        json_t *point = json_array_get(points, i);
        const char *column = find_odd_column(point, number_columns, i == count - 1);

        if (column) {
            rc = warn(warnings, point, column, file_name, lines[i]);
            room--;
        }
    }
    json_decref(number_columns);
    return rc;
}
