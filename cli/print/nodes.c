/* Nodes in a line, in a listing, and their files. */
#include "print.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define SUMMARY_WIDTH 60

int cli_node_json(json_t **out, prov_node *node)
{
    char *text;
    int rc = prov_node_describe(&text, node);
    *out = NULL;
    return rc < 0 ? rc : cli_json_adopt(out, text);
}

static int collect_link(prov_link_type type, const char *label, prov_node *other, void *links)
{
    json_array_append_new(
        links, cli_require(json_pack("{ss ss sI ss}", "type", prov_link_type_name(type), "label",
                                     label, "id", (json_int_t)prov_node_id(other), "uuid",
                                     prov_node_uuid(other))));
    return 0;
}

int cli_json_add_links(json_t *described, prov_node *node, prov_direction direction)
{
    json_t *links = cli_require(json_array());
    int rc = prov_node_each_link(node, direction, PROV_LINKS_ALL, collect_link, links);
    json_object_set_new(described, direction == PROV_INCOMING ? "incoming" : "outgoing", links);
    return rc;
}

typedef struct tally {
    cli_phrase first;
    int64_t count;
} tally;

static int count_entry(const prov_entry *entry, void *context)
{
    tally *files = context;
    if (files->count++ == 0)
        files->first = cli_phrase_of("%s", entry->name);
    return 0;
}

static cli_phrase describe_files(prov_node *node, bool by_name)
{
    tally files = {0};
    (void)prov_node_each_entry(node, count_entry, &files);
    return by_name ? files.first : cli_phrase_of("of %s", cli_count(files.count, "item").text);
}

static cli_phrase describe_value(prov_node *node, const char *type)
{
    double real;
    if (strcmp(type, "file") == 0 || strcmp(type, "folder") == 0)
        return describe_files(node, strcmp(type, "file") == 0);
    if (strcmp(type, "float") == 0 && prov_node_get_float(&real, node, NULL) == PROV_OK)
        return cli_phrase_of("%s", prov_double_format((char[PROV_DOUBLE_SIZE]){0}, real));

    char *json;
    if (prov_node_get_json(&json, node, NULL) < 0)
        return (cli_phrase){""};
    cli_phrase value = cli_phrase_of("%s", json);
    prov_free(json);
    return value;
}

/* A word is quoted where a reader could not otherwise tell its ends. */
static cli_phrase describe_command(prov_node *node)
{
    cli_phrase line = {""};
    const char *word;
    for (size_t i = 0;
         strlen(line.text) <= sizeof line.text / 2 &&
         prov_node_get_str(&word, node, cli_phrase_of("arguments.%zu", i).text) == PROV_OK;
         i++) {
        const char *quote = !*word || strchr(word, ' ') ? "'" : "";
        line = cli_phrase_of("%s%s%s%s%s", line.text, i ? " " : "", quote, word, quote);
    }
    return cli_shorten(line.text, SUMMARY_WIDTH);
}

cli_phrase cli_node_summary(prov_node *node)
{
    if (strcmp(prov_node_type(node), "calculation.command") == 0)
        return describe_command(node);
    if (prov_node_kind(node) != PROV_DATA) {
        const char *process_type = prov_node_process_type(node);
        return cli_phrase_of("%s", process_type ? process_type : prov_node_type(node));
    }
    const char *type = prov_node_type(node);
    if (strncmp(type, "data.", strlen("data.")) == 0)
        type += strlen("data.");
    return cli_shorten(cli_phrase_of("%s %s", type, describe_value(node, type).text).text,
                       SUMMARY_WIDTH);
}

static cli_phrase describe_outcome(prov_node *node, cli_style *style)
{
    prov_state state = prov_node_state(node);
    bool cached = prov_node_cached_from(node) != NULL;
    if (state == PROV_STATE_NONE)
        return (cli_phrase){""};
    if (state != PROV_STATE_FINISHED) {
        *style = state < PROV_STATE_FINISHED ? CLI_WARN : CLI_BAD;
        return cli_phrase_of("%s", prov_state_name(state));
    }
    if (prov_node_exit_status(node) != 0) {
        *style = CLI_BAD;
        return cli_phrase_of("%sexit %d", cached ? "cached, " : "", prov_node_exit_status(node));
    }
    *style = cached ? CLI_GOOD : CLI_PLAIN;
    return cli_phrase_of(cached ? "cached" : "finished");
}

cli_phrase cli_node_status(prov_node *node, cli_style *style)
{
    *style = CLI_PLAIN;
    cli_phrase outcome = describe_outcome(node, style);
    bool valid;
    if (prov_node_valid_cache(&valid, node) < 0 || valid)
        return outcome;
    *style = CLI_BAD;
    return cli_phrase_of("%s%sinvalid", outcome.text, *outcome.text ? ", " : "");
}

void cli_put_node(prov_node *node)
{
    cli_style style;
    cli_phrase status = cli_node_status(node, &style);
    cli_put(CLI_NAME, "%" PRId64, prov_node_id(node));
    cli_put(CLI_BOLD, "  %s", cli_node_summary(node).text);
    if (*prov_node_label(node))
        cli_put(CLI_PLAIN, "  '%s'", prov_node_label(node));
    if (*status.text)
        cli_put(style, "  (%s)", status.text);
}

static int add_row(cli_table *table, prov_node *node)
{
    static const char *const headings[] = {"ID",    "CREATED", "STATUS", "TOOK",
                                           "LABEL", "WHAT",    NULL};
    table->headings = headings;
    table->right = 1U << 0 | 1U << 3;
    table->clip = true;

    cli_style style;
    cli_phrase status = cli_node_status(node, &style);
    bool timed = prov_node_state(node) == PROV_STATE_FINISHED;
    cli_table_cell(table, CLI_NAME, "%" PRId64, prov_node_id(node));
    cli_table_cell(table, CLI_DIM, "%s", cli_time(prov_node_created(node)).text);
    cli_table_cell(table, style, "%s", status.text);
    cli_table_cell(table, CLI_PLAIN, "%s",
                   timed ? cli_duration(prov_node_duration(node)).text : "");
    cli_table_cell(table, CLI_PLAIN, "%s", cli_shorten(prov_node_label(node), SUMMARY_WIDTH).text);
    cli_table_cell(table, CLI_PLAIN, "%s", cli_node_summary(node).text);
    return cli_table_end_row(table);
}

int cli_listing_add(prov_node *node, void *context)
{
    cli_listing *listing = context;
    listing->count++;
    if (!listing->json)
        return add_row(&listing->table, node);
    json_t *described;
    int rc = cli_node_json(&described, node);
    if (rc == PROV_OK)
        rc = cli_array_add(&listing->array, described);
    json_decref(described);
    return rc;
}

int cli_listing_finish(cli_listing *listing, int rc)
{
    if (listing->json && rc >= 0)
        cli_array_finish(&listing->array);
    cli_table_finish(&listing->table);
    return rc;
}

typedef struct file_rows {
    bool any;
    cli_table table;
} file_rows;

static int add_file_row(const prov_entry *entry, void *context)
{
    file_rows *rows = context;
    if (!rows->any)
        cli_heading("Files");
    rows->any = true;
    cli_table_cell(&rows->table, CLI_DIM, "%.*s", CLI_HASH_SHOWN,
                   entry->digest ? entry->digest : "");
    cli_table_cell(&rows->table, CLI_PLAIN, "%s", entry->digest ? cli_size(entry->size).text : "");
    if (entry->kind == PROV_ENTRY_LINK)
        cli_table_cell(&rows->table, CLI_PLAIN, "%s -> %s", entry->name, entry->target);
    else if (entry->kind == PROV_ENTRY_EXECUTABLE)
        cli_table_cell(&rows->table, CLI_PLAIN, "%s (executable)", entry->name);
    else
        cli_table_cell(&rows->table, CLI_PLAIN, "%s%s", entry->name, entry->digest ? "" : "/");
    return cli_table_end_row(&rows->table);
}

int cli_print_files(prov_node *node)
{
    file_rows rows = {.table = {.indent = 2, .right = 1U << 1}};
    int rc = prov_node_each_entry(node, add_file_row, &rows);
    cli_table_finish(&rows.table);
    return rc;
}
