#include "print.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static bool is_empty(const json_t *part)
{
    return json_is_null(part) || (json_is_object(part) && json_object_size(part) == 0) ||
           (json_is_array(part) && json_array_size(part) == 0);
}

static void print_inputs(prov_node *node, json_t *inputs)
{
    cli_table table = {.indent = 4, .right = 1U << 2, .clip = true};
    const char *label;
    json_t *hash;
    json_object_foreach (inputs, label, hash) {
        prov_node *input;
        cli_table_cell(&table, CLI_NAME, "%s", label);
        cli_table_cell(&table, CLI_DIM, "%.*s", CLI_HASH_SHOWN, cli_json_text(inputs, label));
        if (prov_node_input(&input, node, label) == PROV_OK) {
            cli_table_cell(&table, CLI_PLAIN, "%" PRId64, prov_node_id(input));
            cli_table_cell(&table, CLI_PLAIN, "%s", cli_node_summary(input).text);
        }
        prov_node_free(input);
        (void)cli_table_end_row(&table);
    }
    cli_table_finish(&table);
}

static void print_part(prov_node *node, const char *name, json_t *part)
{
    cli_put(CLI_PLAIN, "  %s", name);
    if (is_empty(part) || !(json_is_object(part) || json_is_array(part))) {
        char *text = cli_json_inline(part);
        cli_put(is_empty(part) ? CLI_DIM : CLI_PLAIN, "  %s", is_empty(part) ? "none" : text);
        free(text);
        cli_end_line();
        return;
    }
    cli_end_line();
    if (strcmp(name, "inputs") == 0 && json_is_object(part))
        print_inputs(node, part);
    else
        cli_print_tree(part, 4);
}

static void print_verdicts(const json_t *report)
{
    const char *hash = cli_json_text(report, "hash");
    const char *stored = cli_json_text(report, "stored_hash");
    const json_t *source = json_object_get(report, "source");
    cli_table table = {.indent = 2};
    cli_table_field(&table, "hash", "%s", hash);
    cli_table_cell(&table, CLI_DIM, "stored hash");
    if (strcmp(hash, stored) == 0)
        cli_table_cell(&table, CLI_GOOD, "agrees");
    else
        cli_table_cell(&table, CLI_BAD, "%s differs; 'prov rehash' updates it", stored);
    (void)cli_table_end_row(&table);
    cli_table_cell(&table, CLI_DIM, "valid source");
    if (json_is_true(json_object_get(source, "valid")))
        cli_table_cell(&table, CLI_GOOD, "yes");
    else
        cli_table_cell(&table, CLI_WARN, "no: %s", cli_json_text(source, "message"));
    (void)cli_table_end_row(&table);
    cli_table_finish(&table);
}

static void print_report(prov_node *node, const json_t *report)
{
    const char *name;
    json_t *part;
    cli_put_node(node);
    cli_end_line();
    print_verdicts(report);
    cli_heading("Hashed");
    json_object_foreach (json_object_get(report, "objects"), name, part) {
        print_part(node, name, part);
    }
    bool ignores = false;
    cli_heading("Ignored");
    json_object_foreach (json_object_get(report, "ignored"), name, part) {
        if (is_empty(part))
            continue;
        print_part(node, name, part);
        ignores = true;
    }
    if (!ignores)
        cli_line("  only what is never hashed, such as labels, extras and times");
}

static int inspect(cli_call *call, prov_node *node)
{
    char *text;
    json_t *report;
    int rc;
    if ((rc = prov_node_inspect_hash(&text, node)) < 0 || (rc = cli_json_adopt(&report, text)) < 0)
        return rc;
    if (call->json)
        rc = cli_print_json(report);
    else
        print_report(node, report);
    json_decref(report);
    return rc;
}

static void print_comparison(prov_node *first, prov_node *second, const json_t *differences)
{
    cli_put(CLI_BAD, "- ");
    cli_put_node(first);
    cli_end_line();
    cli_put(CLI_GOOD, "+ ");
    cli_put_node(second);
    cli_end_line();
    cli_end_line();
    if (json_array_size(differences) == 0)
        cli_line("The hashes are the same.");
    cli_print_differences(differences, 0);
}

static int compare(cli_call *call, prov_node *first)
{
    prov_node *second;
    json_t *differences = NULL;
    char *text;
    int rc;
    if ((rc = prov_node_load(&second, call->store, call->arguments[1])) == PROV_OK &&
        (rc = prov_node_compare(&text, first, second)) == PROV_OK &&
        (rc = cli_json_adopt(&differences, text)) == PROV_OK) {
        if (call->json)
            rc = cli_print_json(differences);
        else
            print_comparison(first, second, differences);
    }
    json_decref(differences);
    prov_node_free(second);
    return rc;
}

static int inspect_hash(cli_call *call)
{
    return cli_with_node(call, call->argument_count == 2 ? compare : inspect);
}

const cli_command command_inspect_hash = {
    .name = "inspect-hash",
    .purpose = CLI_EXPLAIN,
    .summary = "Show what went into a hash, or why two differ",
    .description = "For one node, prints what was hashed, what was recorded but ignored, whether "
                   "the stored hash still agrees, and whether the node is a valid source for the "
                   "cache, or why not.\n"
                   "For two, prints only what differs, following inputs down to the attribute or "
                   "the line of a file. The exit status is 0 whether or not they differ.",
    .arguments = {{"NODE", CLI_NODE_HELP},
                  {"OTHER-NODE", "A node to compare it with", .optional = true}},
    .json = "Print {hash, stored_hash, scheme, objects, ignored, source}; for two nodes, an array "
            "of {path, a, b, lines}",
    .examples = {{"prov inspect-hash last", "Everything behind the newest process's hash"},
                 {"prov inspect-hash 1 2", "Why two nodes do not match"}},
    .needs = CLI_STORE_READ,
    .run = inspect_hash,
};
