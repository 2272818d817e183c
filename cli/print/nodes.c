#include "print/nodes.h"

#include <inttypes.h>
#include <string.h>

#include <prov/base.h>
#include <prov/files.h>
#include <prov/link.h>
#include <prov/node.h>
#include <prov/text.h>
#include <prov/validity.h>

#include "print/columns.h"

#define DATA_PREFIX "data."

typedef struct entry_count {
    int64_t count;
    cli_phrase first_name;
} entry_count;

static int count_entry(const prov_entry *entry, void *context)
{
    entry_count *entries = context;

    if (entries->count == 0)
        entries->first_name = cli_phrase_of("%s", entry->name);
    entries->count++;
    return PROV_OK;
}

static entry_count count_entries(prov_node *node)
{
    entry_count entries = {0};
    (void)prov_node_each_entry(node, count_entry, &entries);
    return entries;
}

/* A stream goes by the file that it was redirected to. */
static cli_phrase name_file(prov_node *node)
{
    char *path = NULL;

    if (prov_node_redirected_to(&path, node) < 0 || !path)
        return count_entries(node).first_name;

    cli_phrase name = cli_phrase_of("%s", path);
    prov_free(path);
    return name;
}

/* `type` is the node's type without DATA_PREFIX. */
static cli_phrase describe_value(prov_node *node, const char *type)
{
    if (strcmp(type, "file") == 0)
        return name_file(node);
    if (strcmp(type, "folder") == 0)
        return cli_phrase_of("of %s", cli_count(count_entries(node).count, "item").text);

    double real;
    if (strcmp(type, "float") == 0 && prov_node_get_float(&real, node, NULL) == PROV_OK) {
        char digits[PROV_DOUBLE_SIZE];
        return cli_phrase_of("%s", prov_double_format(digits, real));
    }

    char *json;
    if (prov_node_get_json(&json, node, NULL) < 0)
        return (cli_phrase){""};

    cli_phrase value = cli_phrase_of("%s", json);
    prov_free(json);
    return value;
}

static cli_phrase describe_data(prov_node *node)
{
    const char *type = prov_node_type(node);
    if (strncmp(type, DATA_PREFIX, strlen(DATA_PREFIX)) == 0)
        type += strlen(DATA_PREFIX);

    cli_phrase whole = cli_phrase_of("%s %s", type, describe_value(node, type).text);
    return cli_shorten(whole.text, CLI_SUMMARY_WIDTH);
}

static cli_phrase describe_command(prov_node *node)
{
    cli_phrase line = {""};

    /* Half a phrase is more than is shown, so the words after that are not fetched. */
    for (size_t i = 0; strlen(line.text) <= CLI_PHRASE_SIZE / 2; i++) {
        const char *word;
        if (prov_node_get_str(&word, node, cli_phrase_of("arguments.%zu", i).text) < 0)
            break;

        /* A word is quoted where a reader could not otherwise tell its ends. */
        const char *quote = *word == '\0' || strchr(word, ' ') ? "'" : "";
        const char *separator = i > 0 ? " " : "";
        line = cli_phrase_of("%s%s%s%s%s", line.text, separator, quote, word, quote);
    }
    return cli_shorten(line.text, CLI_SUMMARY_WIDTH);
}

cli_phrase cli_node_summary(prov_node *node)
{
    if (strcmp(prov_node_type(node), "calculation.command") == 0)
        return describe_command(node);
    if (prov_node_kind(node) == PROV_DATA)
        return describe_data(node);

    const char *process_type = prov_node_process_type(node);
    return cli_phrase_of("%s", process_type ? process_type : prov_node_type(node));
}

static cli_phrase describe_outcome(cli_style *style, prov_node *node)
{
    prov_state state = prov_node_state(node);
    if (state == PROV_STATE_NONE) {
        *style = CLI_PLAIN;
        return (cli_phrase){""};
    }
    if (state != PROV_STATE_FINISHED) {
        bool under_way = state < PROV_STATE_FINISHED;
        *style = under_way ? CLI_WARN : CLI_BAD;
        return cli_phrase_of("%s", prov_state_name(state));
    }

    bool cached = prov_node_cached_from(node) != NULL;
    if (prov_node_exit_status(node) != 0) {
        *style = CLI_BAD;
        return cli_phrase_of("%sexit %d", cached ? "cached, " : "", prov_node_exit_status(node));
    }
    *style = cached ? CLI_GOOD : CLI_PLAIN;
    return cli_phrase_of("%s", cached ? "cached" : "finished");
}

/* Data is only as good as the calculation that made it. */
static bool is_invalid(prov_node *node)
{
    prov_node *creator;
    bool valid;

    if (prov_node_valid_cache(&valid, node) == PROV_OK && !valid)
        return true;
    if (prov_node_kind(node) != PROV_DATA || prov_node_creator(&creator, node) < 0)
        return false;

    int rc = prov_node_valid_cache(&valid, creator);
    prov_node_free(creator);
    return rc == PROV_OK && !valid;
}

cli_phrase cli_node_status(cli_style *style, prov_node *node)
{
    cli_phrase outcome = describe_outcome(style, node);

    if (is_invalid(node)) {
        *style = CLI_BAD;
        return cli_phrase_of("%s%sinvalid", outcome.text, *outcome.text ? ", " : "");
    }

    int64_t successor;
    if (prov_node_superseded_by(&successor, node) == PROV_OK && successor) {
        *style = CLI_DIM;
        return cli_phrase_of("%s, superseded", outcome.text);
    }
    return outcome;
}

void cli_put_node(prov_node *node)
{
    cli_style style;
    cli_phrase status = cli_node_status(&style, node);

    cli_put(CLI_NAME, "%" PRId64, prov_node_id(node));
    cli_put(CLI_BOLD, "  %s", cli_node_summary(node).text);
    if (*prov_node_label(node))
        cli_put(CLI_PLAIN, "  '%s'", prov_node_label(node));
    if (*status.text)
        cli_put(style, "  (%s)", status.text);
}

typedef struct file_rows {
    bool has_heading;
    cli_table table;
} file_rows;

static int add_file_row(const prov_entry *entry, void *context)
{
    file_rows *rows = context;
    cli_table *table = &rows->table;

    if (!rows->has_heading)
        cli_heading("Files");
    rows->has_heading = true;

    /* Links and folders have neither a digest nor a size. */
    cli_table_cell(table, CLI_DIM, "%.*s", CLI_HASH_SHOWN, entry->digest ? entry->digest : "");
    cli_table_cell(table, CLI_PLAIN, "%s", entry->digest ? cli_size(entry->size).text : "");

    if (entry->kind == PROV_ENTRY_LINK)
        cli_table_cell(table, CLI_PLAIN, "%s -> %s", entry->name, entry->target);
    else if (entry->kind == PROV_ENTRY_EXECUTABLE)
        cli_table_cell(table, CLI_PLAIN, "%s (executable)", entry->name);
    else
        cli_table_cell(table, CLI_PLAIN, "%s%s", entry->name, entry->digest ? "" : "/");
    return cli_table_end_row(table);
}

int cli_print_files(prov_node *node)
{
    file_rows rows = {.table = {.indent = 2, .right = CLI_COLUMN(1)}};

    int rc = prov_node_each_entry(node, add_file_row, &rows);
    cli_table_finish(&rows.table);
    return rc;
}
