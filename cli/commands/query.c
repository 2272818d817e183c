/* prov query: finding nodes, and printing their values as a table, CSV or JSON. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "command.h"
#include "format.h"
#include "json_read.h"
#include "options.h"
#include "print/columns.h"
#include "print/csv.h"
#include "print/json.h"
#include "print/messages.h"
#include "print/text.h"
#include "select.h"
#include "study/standing.h"

/* A longer table is not looked through for outdated rows, as nobody reads it. */
#define CHECKED_ROWS_MAX 10000

/* Prints rows as they come. Each is a JSON object, whose keys name the columns. */
typedef struct row_printer {
    bool json;
    bool csv;
    size_t count;
    int64_t outdated; /* how many of the rows are known to be invalid or superseded */
    cli_array array;
    cli_table table;
    const char *headings[CLI_COLUMNS_MAX + 1];
    json_t *first_row; /* owns the text of the headings */
} row_printer;

/* A string loses its quotes, unless a NUL would cut it short. The caller frees the text. */
static char *cell_text(const json_t *value)
{
    if (json_is_null(value))
        return cli_format("%s", "");

    const char *string = json_string_value(value);
    if (string && strlen(string) == json_string_length(value))
        return cli_format("%s", string);
    return cli_json_inline(value);
}

static void print_csv_headings(json_t *row)
{
    const char *key;
    json_t *value;
    size_t column = 0;

    json_object_foreach (row, key, value) {
        cli_put_csv_field(column, key, true);
        column++;
    }
    cli_end_line();
}

static int print_csv_row(row_printer *printer, json_t *row)
{
    const char *key;
    json_t *value;
    size_t column = 0;

    if (printer->count == 0)
        print_csv_headings(row);

    json_object_foreach (row, key, value) {
        char *text = cell_text(value);
        cli_put_csv_field(column, text, json_is_string(value));
        free(text);
        column++;
    }
    cli_end_line();
    return cli_output_status();
}

static void set_table_headings(row_printer *printer, json_t *row)
{
    const char *key;
    json_t *value;
    size_t column = 0;

    json_object_foreach (row, key, value) {
        if (column == CLI_COLUMNS_MAX)
            break;
        printer->headings[column] = key;
        column++;
    }
    printer->first_row = json_incref(row);
    printer->table.headings = printer->headings;
}

static int add_table_row(row_printer *printer, json_t *row)
{
    const char *key;
    json_t *value;
    size_t column = 0;

    if (printer->count == 0)
        set_table_headings(printer, row);

    json_object_foreach (row, key, value) {
        if (column == CLI_COLUMNS_MAX)
            break;

        char *text = cell_text(value);
        cli_table_cell(&printer->table, CLI_PLAIN, "%s", text);
        free(text);
        column++;
    }
    return cli_table_end_row(&printer->table);
}

static int print_row(const char *json, void *context)
{
    row_printer *printer = context;
    json_t *row;
    int rc;

    if ((rc = prov_json_parse(&row, json, "a row")) < 0)
        return rc;

    if (printer->json)
        rc = cli_array_add(&printer->array, row);
    else if (printer->csv)
        rc = print_csv_row(printer, row);
    else
        rc = add_table_row(printer, row);

    printer->count++;
    json_decref(row);
    return rc;
}

/* Finish the rows of a query that ended with `rc`, and return `rc`. */
static int finish_rows(row_printer *printer, int rc)
{
    cli_table_finish(&printer->table);
    json_decref(printer->first_row);
    if (rc < 0)
        return rc;

    if (printer->json)
        cli_array_finish(&printer->array);
    else if (printer->count == 0)
        cli_tell("nothing matches");
    else if (printer->outdated > 0)
        cli_tell("invalid or superseded: %" PRId64 " of these %zu; see --current",
                 printer->outdated, printer->count);
    return PROV_OK;
}

static int apply_paging(prov_query *query, const cli_call *call)
{
    int64_t offset = 0;
    int64_t limit = 0; /* none */
    int rc;

    if ((rc = cli_integer_value(&offset, call, "offset", 0)) < 0)
        return rc;
    if ((rc = cli_integer_value(&limit, call, "limit", 1)) < 0)
        return rc;
    return prov_query_page(query, offset, limit);
}

static int build_query(prov_query *query, const cli_call *call)
{
    int rc;

    if ((rc = cli_narrow_query(query, call)) < 0)
        return rc;
    for (const char *const *condition = call->arguments; *condition; condition++) {
        if ((rc = prov_query_where(query, *condition)) < 0)
            return rc;
    }
    for (const char *const *fields = cli_values(call, "select"); *fields; fields++) {
        if ((rc = prov_query_select(query, *fields)) < 0)
            return rc;
    }

    const char *order = cli_value(call, "sort");
    if (order && (rc = prov_query_sort(query, order)) < 0)
        return rc;
    return apply_paging(query, call);
}

static int count_if_outdated(prov_node *node, void *context)
{
    row_printer *printer = context;
    cli_standing standing;
    int rc;

    if ((rc = cli_node_standing(&standing, node)) < 0)
        return rc;
    if (standing == CLI_STANDING_SUPERSEDED || standing == CLI_STANDING_INVALID)
        printer->outdated++;
    return PROV_OK;
}

/* The columns are the user's choice, so the marks cannot go into the table itself. */
static bool needs_outdated_count(const row_printer *printer, const cli_call *call)
{
    bool is_table = !printer->json && !printer->csv;

    return is_table && !cli_flag(call, "current") && printer->count > 0 &&
           printer->count <= CHECKED_ROWS_MAX;
}

static int print_query_rows(row_printer *printer, const cli_call *call)
{
    prov_query *query = NULL;
    int rc;

    if ((rc = prov_query_new(&query, call->store)) < 0)
        goto done;
    if ((rc = build_query(query, call)) < 0)
        goto done;
    if ((rc = prov_query_each_row(query, print_row, printer)) < 0)
        goto done;
    if (needs_outdated_count(printer, call))
        rc = prov_query_each_node(query, count_if_outdated, printer);
done:
    prov_query_free(query);
    return rc;
}

/* Whether anything was given that build_query() reads. */
static bool has_query_parts(const cli_call *call)
{
    return call->argument_count > 0 || cli_group_given(call, &cli_select_group) ||
           cli_flag(call, "select") || cli_flag(call, "sort") || cli_flag(call, "limit") ||
           cli_flag(call, "offset");
}

static int run_query(cli_call *call)
{
    row_printer printer = {.json = call->json, .csv = cli_flag(call, "csv")};
    const char *sql = cli_value(call, "sql");
    int rc;

    if (printer.json && printer.csv)
        return cli_usage_error("give either --json or --csv");
    if (sql && has_query_parts(call))
        return cli_usage_error("--sql is the whole query; put the rest into it");

    if (sql)
        rc = prov_store_sql(call->store, sql, print_row, &printer);
    else
        rc = print_query_rows(&printer, call);
    return finish_rows(&printer, rc);
}

static const cli_option options[] = {
    {.name = "select",
     .letter = 's',
     .value = "FIELDS",
     .repeats = true,
     .help = "The columns, divided by commas; 'as NAME' renames one"},
    {.name = "sort", .value = "FIELDS", .help = "Sort by these; 'desc' after one reverses it"},
    {.name = "limit", .letter = 'n', .value = "N", .help = "Give at most N rows"},
    {.name = "offset", .value = "N", .help = "Pass over the first N"},
    {.name = "csv", .help = "Print CSV"},
    {.name = "sql",
     .value = "SELECT",
     .help = "Ask in SQL, over the views nodes, links, files and members"},
    {0},
};

const cli_command command_query = {
    .name = "query",
    .purpose = CLI_LOOK,
    .summary = "Find nodes, and tabulate their values",
    .description =
        "A condition compares a field with =, !=, <, <=, >, >= or ~ (a pattern with *). "
        "Join them with and, or, not and brackets. "
        "input(...), output(...), consumer(...), creator(...), caller(...), "
        "callee(...), ancestor(...) and descendant(...) hold "
        "if such a node meets the condition inside.\n"
        "The fields are id, uuid, kind, type, process_type, label, description, "
        "created, modified, user, computer, hash, state, "
        "exit_status, duration, cached_from, valid_cache, superseded_by, value, attributes.PATH, "
        "extras.PATH and params.NAME. in.LABEL and "
        "out.LABEL are the value of an input or output; these, creator and caller can "
        "be followed by a field or a path.",
    .arguments = {{.name = "CONDITION",
                   .help = "What the nodes must meet",
                   .optional = true,
                   .repeats = true}},
    .options = options,
    .groups = {&cli_select_group},
    .json = "Print an array with an object for each row",
    .examples = {{.line = "prov query -g sweep -s params.a,out.stdout --sort params.a",
                  .help = "A result against its parameter"},
                 {.line = "prov query 'exit_status != 0 and created > 2d' --csv",
                  .help = "Recent failures"}},
    .needs = CLI_STORE_READ,
    .run = run_query,
};
