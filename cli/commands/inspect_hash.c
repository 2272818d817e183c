/* prov inspect-hash: what went into a node's hash, or why the hashes of two nodes differ. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "command.h"
#include "json_read.h"
#include "nodes.h"
#include "print/columns.h"
#include "print/differences.h"
#include "print/json.h"
#include "print/nodes.h"
#include "print/phrases.h"
#include "print/text.h"
#include "print/tree.h"

/* The library's report lists what was hashed and what was ignored in named parts, such as
 * "attributes" and "inputs". The members of a part are printed this far in. */
#define MEMBER_INDENT 4

#define CHECKS_SHOWN 12

static bool is_empty(const json_t *part)
{
    if (json_is_object(part))
        return json_object_size(part) == 0;
    if (json_is_array(part))
        return json_array_size(part) == 0;
    return json_is_null(part);
}

/* `inputs` maps the label of each input to its hash. */
static void print_inputs(prov_node *node, json_t *inputs)
{
    cli_table table = {.indent = MEMBER_INDENT, .right = CLI_COLUMN(2), .clip = true};
    const char *label;
    json_t *hash;

    json_object_foreach (inputs, label, hash) {
        cli_table_cell(&table, CLI_NAME, "%s", label);
        cli_table_cell(&table, CLI_DIM, "%.*s", CLI_HASH_SHOWN, cli_json_text(inputs, label));

        prov_node *input;
        if (prov_node_input(&input, node, label) == PROV_OK) {
            cli_table_cell(&table, CLI_PLAIN, "%" PRId64, prov_node_id(input));
            cli_table_cell(&table, CLI_PLAIN, "%s", cli_node_summary(input).text);
            prov_node_free(input);
        }
        (void)cli_table_end_row(&table);
    }
    cli_table_finish(&table);
}

static void print_part(prov_node *node, const char *name, json_t *part)
{
    cli_put(CLI_PLAIN, "  %s", name);

    if (is_empty(part)) {
        cli_put(CLI_DIM, "  none");
        cli_end_line();
    } else if (json_is_object(part) && strcmp(name, "inputs") == 0) {
        cli_end_line();
        print_inputs(node, part);
    } else if (json_is_object(part) || json_is_array(part)) {
        cli_end_line();
        cli_print_tree(part, MEMBER_INDENT);
    } else {
        char *text = cli_json_inline(part);
        cli_line("  %s", text);
        free(text);
    }
}

static void print_verdicts(const json_t *report)
{
    const char *hash = cli_json_text(report, "hash");
    const char *stored_hash = cli_json_text(report, "stored_hash");
    const json_t *source = json_object_get(report, "source");
    cli_table table = {.indent = 2};

    cli_table_field(&table, "hash", "%s", hash);

    cli_table_cell(&table, CLI_DIM, "stored hash");
    if (strcmp(hash, stored_hash) == 0)
        cli_table_cell(&table, CLI_GOOD, "agrees");
    else
        cli_table_cell(&table, CLI_BAD, "%s differs; 'prov rehash' updates it", stored_hash);
    (void)cli_table_end_row(&table);

    cli_table_cell(&table, CLI_DIM, "valid source");
    if (cli_json_flag(source, "valid"))
        cli_table_cell(&table, CLI_GOOD, "yes");
    else
        cli_table_cell(&table, CLI_WARN, "no: %s", cli_json_text(source, "message"));
    (void)cli_table_end_row(&table);

    cli_table_finish(&table);
}

static void print_hashed(prov_node *node, json_t *parts)
{
    const char *name;
    json_t *part;

    cli_heading("Hashed");
    json_object_foreach (parts, name, part) {
        print_part(node, name, part);
    }
}

static void print_checked_list(const char *title, const json_t *names)
{
    size_t count = json_array_size(names);

    cli_line("  %s", title);
    for (size_t i = 0; i < count && i < CHECKS_SHOWN; i++)
        cli_line("%*s%s", MEMBER_INDENT, "", json_string_value(json_array_get(names, i)));
    if (count > CHECKS_SHOWN) {
        cli_put(CLI_DIM, "%*sand %zu more; --json has all", MEMBER_INDENT, "",
                count - CHECKS_SHOWN);
        cli_end_line();
    }
}

static void print_checked(json_t *lists)
{
    const char *title;
    json_t *names;

    if (json_is_null(lists))
        return;
    cli_heading("Checked at each hit");
    json_object_foreach (lists, title, names) {
        if (!is_empty(names))
            print_checked_list(title, names);
    }
}

static void print_ignored(prov_node *node, json_t *parts)
{
    const char *name;
    json_t *part;
    bool printed_any = false;

    cli_heading("Ignored");
    json_object_foreach (parts, name, part) {
        if (is_empty(part))
            continue;
        print_part(node, name, part);
        printed_any = true;
    }
    if (!printed_any)
        cli_line("  only what is never hashed, such as labels, extras and times");
}

static int inspect_one(cli_call *call, prov_node *node)
{
    char *text;
    json_t *report;
    int rc;

    if ((rc = prov_node_inspect_hash(&text, node)) < 0)
        return rc;
    if (call->json)
        return cli_print_report(text);
    if ((rc = cli_json_adopt(&report, text)) < 0)
        return rc;

    cli_put_node(node);
    cli_end_line();
    print_verdicts(report);
    print_hashed(node, json_object_get(report, "objects"));
    print_checked(json_object_get(report, "checked"));
    print_ignored(node, json_object_get(report, "ignored"));

    json_decref(report);
    return PROV_OK;
}

static int print_comparison(prov_node *first, prov_node *second, bool json)
{
    char *text;
    json_t *differences;
    int rc;

    if ((rc = prov_node_compare(&text, first, second)) < 0)
        return rc;
    if (json)
        return cli_print_report(text);
    if ((rc = cli_json_adopt(&differences, text)) < 0)
        return rc;

    cli_put(CLI_BAD, "- ");
    cli_put_node(first);
    cli_end_line();
    cli_put(CLI_GOOD, "+ ");
    cli_put_node(second);
    cli_end_line();

    cli_end_line();
    if (json_array_size(differences) == 0)
        cli_line("The hashes are the same.");
    else
        cli_print_differences(differences, 0);

    json_decref(differences);
    return PROV_OK;
}

static int compare_two(cli_call *call, prov_node *first)
{
    prov_node *second;
    int rc;

    if ((rc = cli_load_node(&second, call->store, call->arguments[1])) < 0)
        return rc;
    rc = print_comparison(first, second, call->json);
    prov_node_free(second);
    return rc;
}

static int run_inspect_hash(cli_call *call)
{
    return cli_with_node(call, call->argument_count == 2 ? compare_two : inspect_one);
}

const cli_command command_inspect_hash = {
    .name = "inspect-hash",
    .purpose = CLI_EXPLAIN,
    .summary = "Show what went into a hash, or why two differ",
    .description = "For one node, prints what was hashed, what else each hit checks, what was "
                   "recorded but ignored, whether the stored hash still agrees, and whether the "
                   "node is a valid source for the "
                   "cache, or why not.\n"
                   "For two, prints only what differs, following inputs down to the attribute or "
                   "the line of a file. The exit status is 0 whether or not they differ.",
    .arguments = {{.name = "NODE", .help = CLI_NODE_HELP},
                  {.name = "OTHER-NODE", .help = "A node to compare it with", .optional = true}},
    .json = "Print {hash, stored_hash, scheme, objects, checked, ignored, source}; for two nodes, "
            "an array "
            "of {path, a, b, lines}",
    .examples = {{.line = "prov inspect-hash last",
                  .help = "Everything behind the newest process's hash"},
                 {.line = "prov inspect-hash 1 2", .help = "Why two nodes do not match"}},
    .needs = CLI_STORE_READ,
    .run = run_inspect_hash,
};
