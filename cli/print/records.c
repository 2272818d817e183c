#include "print/records.h"

#include "json_read.h"
#include "print/columns.h"
#include "print/json.h"
#include "print/text.h"

static void add_row(cli_table *table, const json_t *record, const char *const *keys)
{
    for (const char *const *key = keys; *key; key++) {
        const json_t *value = json_object_get(record, *key);

        if (json_is_integer(value))
            cli_table_cell(table, CLI_PLAIN, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
        else
            cli_table_cell(table, CLI_PLAIN, "%s", cli_json_text(record, *key));
    }
    cli_table_end_row(table);
}

int cli_print_records(const cli_call *call, const json_t *records, const char *const *keys)
{
    if (call->json)
        return cli_print_json(records);

    cli_table table = {0};
    for (size_t i = 0; i < json_array_size(records); i++)
        add_row(&table, json_array_get(records, i), keys);
    cli_table_finish(&table);
    return cli_output_status();
}

int cli_print_listed(const cli_call *call, char *text, const char *const *keys)
{
    json_t *records;
    int rc;

    if ((rc = cli_json_adopt(&records, text)) < 0)
        return rc;
    rc = cli_print_records(call, records, keys);
    json_decref(records);
    return rc;
}
