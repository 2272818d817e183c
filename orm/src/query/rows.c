#include "query/rows.h"

#include <stdlib.h>

#include "db/row_values.h"
#include "value/json_print.h"
#include "value/value.h"

static int add_json_column(json_t *row, const char *name, const char *text)
{
    json_t *value;
    int rc = prov_json_parse(&value, text ? text : "null", NULL);

    if (rc == PROV_ENOMEM)
        return rc;
    /* The value of a file that is not text does not parse, and counts as null. */
    return prov__value_set(row, name, rc == PROV_OK ? value : json_null());
}

static int format_row(char **out, const prov__rows *rows, const prov__strings *names)
{
    if (!names)
        return prov__value_hand_over(out, prov__row_value(rows), PROV_OK);

    json_t *row = json_object();
    int rc = PROV_OK;

    for (size_t i = 0; i < names->count && rc == PROV_OK; i++)
        rc = add_json_column(row, names->items[i], prov__column_text(rows, (int)i + 1));
    return prov__value_hand_over(out, row, rc);
}

int prov__query_visit_rows(prov__rows *rows, const prov__strings *names, prov_row_fn *visit,
                           void *context)
{
    int stop = 0; /* the visitor's result, which may be positive */
    int rc = PROV_OK;

    while (stop == 0 && prov__rows_next(rows)) {
        char *text;

        if ((rc = format_row(&text, rows, names)) < 0)
            break;
        stop = visit(text, context);
        free(text);
    }

    if ((rc = prov__rows_finish(rows, rc)) < 0)
        return rc;
    return stop;
}
