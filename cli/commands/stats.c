/* prov stats: what a store holds, and what its cache has saved. */
#include <inttypes.h>

#include "command.h"
#include "json_read.h"
#include "print/columns.h"
#include "print/json.h"
#include "print/phrases.h"

static void add_count(cli_table *table, const json_t *stats, const char *key)
{
    cli_table_field(table, key, "%" PRId64, cli_json_integer(stats, key));
}

static void add_nodes(cli_table *table, const json_t *stats)
{
    cli_phrase calculations = cli_count(cli_json_integer(stats, "calculations"), "calculation");
    cli_phrase workflows = cli_count(cli_json_integer(stats, "workflows"), "workflow");

    cli_table_field(table, "nodes", "%" PRId64 " (%" PRId64 " data, %s, %s)",
                    cli_json_integer(stats, "nodes"), cli_json_integer(stats, "data"),
                    calculations.text, workflows.text);
}

/* Add a row for all misses, and under it one for each reason. */
static void add_misses(cli_table *table, json_t *misses)
{
    const char *reason;
    json_t *count;
    int64_t total = 0;

    json_object_foreach (misses, reason, count) {
        total += json_integer_value(count);
    }
    cli_table_field(table, "misses", "%" PRId64, total);

    json_object_foreach (misses, reason, count) {
        cli_phrase indented = cli_phrase_of("  %s", reason);
        cli_table_field(table, indented.text, "%" JSON_INTEGER_FORMAT, json_integer_value(count));
    }
}

static void add_sizes(cli_table *table, const json_t *stats)
{
    cli_phrase files = cli_count(cli_json_integer(stats, "contents"), "distinct file");
    cli_phrase content_size = cli_size(cli_json_integer(stats, "content_bytes"));
    cli_phrase database_size = cli_size(cli_json_integer(stats, "database_bytes"));

    cli_table_field(table, "contents", "%s in %s", content_size.text, files.text);
    cli_table_field(table, "database", "%s", database_size.text);
}

static void print_stats(const json_t *stats)
{
    cli_phrase time_saved = cli_duration(cli_json_number(stats, "seconds_saved"));
    cli_table table = {0};

    cli_table_field(&table, "store", "%s", cli_json_text(stats, "path"));
    add_nodes(&table, stats);
    add_count(&table, stats, "links");
    add_count(&table, stats, "hits");
    add_misses(&table, json_object_get(stats, "misses"));
    cli_table_field(&table, "time saved", "%s", time_saved.text);
    add_count(&table, stats, "invalidations");
    add_sizes(&table, stats);
    cli_table_field(&table, "format", "%" PRId64 ", with hash scheme %" PRId64,
                    cli_json_integer(stats, "format_version"),
                    cli_json_integer(stats, "hash_scheme"));
    cli_table_finish(&table);
}

static int run_stats(cli_call *call)
{
    char *text;
    json_t *stats;
    int rc;

    if ((rc = prov_store_stats(&text, call->store)) < 0)
        return rc;
    if (call->json)
        return cli_print_report(text);

    if ((rc = cli_json_adopt(&stats, text)) < 0)
        return rc;
    print_stats(stats);
    json_decref(stats);
    return PROV_OK;
}

const cli_command command_stats = {
    .name = "stats",
    .purpose = CLI_LOOK,
    .summary = "Count nodes, hits, misses, time saved and space used",
    .json = "Print an object with nodes, links, hits, misses, seconds_saved and more",
    .examples = {{.line = "prov stats", .help = "See what the cache has saved"}},
    .needs = CLI_STORE_READ,
    .run = run_stats,
};
