#include "select.h"
#include <stdlib.h>
#include <string.h>

typedef struct results {
    bool json, csv;
    size_t count;
    cli_table table;
    cli_array array;
    const char *headings[CLI_COLUMNS_MAX + 1];
    json_t *first; /* which holds the headings */
} results;

static char *cell_text(const json_t *value)
{
    return json_is_null(value) ? cli_format("%s", "")
           : json_is_string(value) && strlen(json_string_value(value)) == json_string_length(value)
               ? cli_format("%s", json_string_value(value))
               : cli_json_inline(value);
}

/* A spreadsheet takes text that begins like a formula for one, unless an apostrophe comes first. */
static void put_csv(const char *text, bool is_text, size_t column)
{
    bool formula = is_text && *text && strchr("=+-@\t\r", *text),
         quoted = formula || strpbrk(text, ",\";\t\r\n");

    fputs(column ? "," : "", stdout);
    fputs(formula ? "\"'" : quoted ? "\"" : "", stdout);
    for (size_t length; *text; text += length) {
        length = strcspn(text, "\"");
        length += text[length] == '"';
        cli_write_contents(text, length, NULL);
        fputs(text[length - 1] == '"' ? "\"" : "", stdout);
    }
    fputs(quoted ? "\"" : "", stdout);
}

static void begin_table(results *r, json_t *row)
{
    const char *key;
    json_t *value;
    size_t column = 0;

    r->first = json_incref(row);
    r->table.headings = r->headings;
    json_object_foreach (row, key, value) {
        if (r->csv)
            put_csv(key, true, column);
        if (column < CLI_COLUMNS_MAX)
            r->headings[column] = key;
        column++;
    }
    if (r->csv)
        cli_end_line();
}

static int print_cells(results *r, json_t *row)
{
    const char *key;
    json_t *value;
    size_t column = 0;

    if (!r->first)
        begin_table(r, row);
    json_object_foreach (row, key, value) {
        char *text = cell_text(value);

        if (r->csv)
            put_csv(text, json_is_string(value) && *json_string_value(value), column);
        else if (column < CLI_COLUMNS_MAX)
            cli_table_cell(&r->table, CLI_PLAIN, "%s", text);
        column++;
        free(text);
    }
    if (r->csv)
        cli_end_line();
    return r->csv ? cli_output_status() : cli_table_end_row(&r->table);
}

static int print_row(const char *json, void *context)
{
    results *r = context;
    json_t *row;
    int rc = prov_json_parse(&row, json, "a row");

    if (rc == PROV_OK)
        rc = r->json ? cli_array_add(&r->array, row) : print_cells(r, row);
    json_decref(row);
    r->count++;
    return rc;
}

static int build(prov_query *query, const cli_call *call)
{
    int64_t offset = 0, limit = 0;
    int rc = cli_narrow_query(query, call);

    for (const char *const *condition = call->arguments; rc == PROV_OK && *condition; condition++)
        rc = prov_query_where(query, *condition);
    for (const char *const *fields = cli_values(call, "select"); rc == PROV_OK && *fields; fields++)
        rc = prov_query_select(query, *fields);
    if (rc == PROV_OK && cli_flag(call, "sort"))
        rc = prov_query_sort(query, cli_value(call, "sort"));
    if (rc == PROV_OK && (rc = cli_integer_value(&offset, call, "offset", 0)) == PROV_OK &&
        (rc = cli_integer_value(&limit, call, "limit", 1)) == PROV_OK)
        rc = prov_query_page(query, offset, limit);
    return rc;
}

static int query(cli_call *call)
{
    results r = {.json = call->json, .csv = cli_flag(call, "csv")};
    prov_query *q = NULL;
    int rc;

    if (r.json && r.csv)
        return cli_usage_error("give either --json or --csv");
    if (cli_flag(call, "sql") &&
        (call->argument_count || cli_group_given(call, &cli_select_group) ||
         cli_flag(call, "select") || cli_flag(call, "sort") || cli_flag(call, "limit") ||
         cli_flag(call, "offset")))
        return cli_usage_error("--sql is the whole query; put the rest into it");
    if (cli_flag(call, "sql"))
        rc = prov_store_sql(call->store, cli_value(call, "sql"), print_row, &r);
    else if ((rc = prov_query_new(&q, call->store)) == PROV_OK && (rc = build(q, call)) == PROV_OK)
        rc = prov_query_each_row(q, print_row, &r);
    cli_table_finish(&r.table);
    if (rc == PROV_OK && r.json)
        cli_array_finish(&r.array);
    else if (rc == PROV_OK && r.count == 0)
        cli_tell("nothing matches");
    json_decref(r.first);
    prov_query_free(q);
    return rc;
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
    .description = "A condition compares a field with =, !=, <, <=, >, >= or ~ (a pattern with *). "
                   "Join them with and, or, not and brackets. "
                   "input(...), output(...), consumer(...), creator(...), caller(...), "
                   "callee(...), ancestor(...) and descendant(...) hold "
                   "if such a node meets the condition inside.\n"
                   "The fields are id, uuid, kind, type, process_type, label, description, "
                   "created, modified, user, computer, hash, state, "
                   "exit_status, duration, cached_from, valid_cache, value, attributes.PATH, "
                   "extras.PATH and params.NAME. in.LABEL and "
                   "out.LABEL are the value of an input or output; these, creator and caller can "
                   "be followed by a field or a path.",
    .arguments = {{"CONDITION", "What the nodes must meet", .optional = true, .repeats = true}},
    .options = options,
    .groups = {&cli_select_group},
    .json = "Print an array with an object for each row",
    .examples = {{"prov query -g sweep -s params.a,out.stdout --sort params.a",
                  "A result against its parameter"},
                 {"prov query 'exit_status != 0 and created > 2d' --csv", "Recent failures"}},
    .needs = CLI_STORE_READ,
    .run = query,
};
