#include "print.h"

#include <inttypes.h>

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
        cli_table_field(table, cli_phrase_of("  %s", reason).text, "%" PRId64,
                        cli_json_integer(misses, reason));
    }
}

static void print_stats(const json_t *stats)
{
    cli_table table = {0};
    cli_table_field(&table, "store", "%s", cli_json_text(stats, "path"));
    cli_table_field(&table, "nodes", "%" PRId64 " (%" PRId64 " data, %s, %s)",
                    cli_json_integer(stats, "nodes"), cli_json_integer(stats, "data"),
                    cli_count(cli_json_integer(stats, "calculations"), "calculation").text,
                    cli_count(cli_json_integer(stats, "workflows"), "workflow").text);
    cli_table_field(&table, "links", "%" PRId64, cli_json_integer(stats, "links"));
    cli_table_field(&table, "hits", "%" PRId64, cli_json_integer(stats, "hits"));
    add_misses(&table, json_object_get(stats, "misses"));
    cli_table_field(&table, "time saved", "%s",
                    cli_duration(json_number_value(json_object_get(stats, "seconds_saved"))).text);
    cli_table_field(&table, "invalidations", "%" PRId64, cli_json_integer(stats, "invalidations"));
    cli_table_field(&table, "contents", "%s in %s",
                    cli_size(cli_json_integer(stats, "content_bytes")).text,
                    cli_count(cli_json_integer(stats, "contents"), "distinct file").text);
    cli_table_field(&table, "database", "%s",
                    cli_size(cli_json_integer(stats, "database_bytes")).text);
    cli_table_field(&table, "format", "%" PRId64 ", with hash scheme %" PRId64,
                    cli_json_integer(stats, "format_version"),
                    cli_json_integer(stats, "hash_scheme"));
    cli_table_finish(&table);
}

static int stats(cli_call *call)
{
    char *text;
    json_t *counts;
    int rc;
    if ((rc = prov_store_stats(&text, call->store)) < 0 || (rc = cli_json_adopt(&counts, text)) < 0)
        return rc;
    if (call->json)
        rc = cli_print_json(counts);
    else
        print_stats(counts);
    json_decref(counts);
    return rc;
}

const cli_command command_stats = {
    .name = "stats",
    .purpose = CLI_LOOK,
    .summary = "Count nodes, hits, misses, time saved and space used",
    .json = "Print an object with nodes, links, hits, misses, seconds_saved and more",
    .examples = {{"prov stats", "See what the cache has saved"}},
    .needs = CLI_STORE_READ,
    .run = stats,
};
