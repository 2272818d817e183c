/* Groups, and notes on nodes. */
#include "jobs.h"
#include "select.h"
#include <stdlib.h>

static int add(cli_call *call)
{
    prov_selection *nodes;
    int rc = cli_select(&nodes, call, 1);

    if (rc == PROV_OK && nodes && cli_flag(call, "called"))
        rc = prov_selection_grow(nodes, PROV_LINKS_CALL, 0, 0);
    if (rc == PROV_OK && (rc = prov_group_add(call->store, call->arguments[0], nodes,
                                              cli_value(call, "description"))) == PROV_OK)
        cli_tell("added %s to '%s'", cli_count(prov_selection_count(nodes), "node").text,
                 call->arguments[0]);
    prov_selection_free(nodes);
    return rc;
}

static const cli_option add_options[] = {
    {.name = "called", .help = "With a workflow, add all that it called"},
    {.name = "description", .letter = 'd', .value = "TEXT", .help = "Describe the group"},
    {0},
};

const cli_command command_group_add = {
    .name = "group add",
    .purpose = CLI_KEEP,
    .summary = "Add nodes to a group, which is made if need be",
    .arguments = {{"NAME", "The group"}, CLI_NODES_ARGUMENT},
    .options = add_options,
    .groups = {&cli_select_group},
    .examples = {{"prov group add paper -w 'label ~ energy*'", "Collect the points of a sweep"}},
    .needs = CLI_STORE_UPDATE,
    .run = add,
};

static int take_out(cli_call *call)
{
    prov_selection *nodes;
    int rc = cli_select(&nodes, call, 1);

    if (rc == PROV_OK)
        rc = prov_group_remove(call->store, call->arguments[0], nodes);
    prov_selection_free(nodes);
    return rc;
}

const cli_command command_group_remove = {
    .name = "group remove",
    .purpose = CLI_KEEP,
    .summary = "Take nodes out of a group, or remove the group",
    .description = "The nodes stay in the store.",
    .arguments = {{"NAME", "The group"}, CLI_NODES_ARGUMENT},
    .groups = {&cli_select_group},
    .examples = {{"prov group remove paper 12", "Take one node out"}},
    .needs = CLI_STORE_UPDATE,
    .run = take_out,
};

static int list(cli_call *call)
{
    char *text;
    int rc = prov_group_list(&text, call->store);

    return rc < 0 ? rc
                  : cli_print_listed(call, text,
                                     (const char *[]){"name", "count", "description", NULL});
}

const cli_command command_group_list = {
    .name = "group list",
    .purpose = CLI_KEEP,
    .summary = "List the groups",
    .description = "'prov query -g NAME' lists the members of one.",
    .json = "Print an array of {name, uuid, description, created, user, count}",
    .examples = {{"prov group list", "See their names and sizes"}},
    .needs = CLI_STORE_READ,
    .run = list,
};

typedef struct notes {
    const cli_call *call;
    json_t *extras;
} notes;

static int annotate_node(prov_node *node, void *context)
{
    const notes *n = context;
    const char *key;
    json_t *value;
    int rc = cli_flag(n->call, "label") ? prov_node_set_label(node, cli_value(n->call, "label"))
                                        : PROV_OK;

    if (rc == PROV_OK && cli_flag(n->call, "description"))
        rc = prov_node_set_description(node, cli_value(n->call, "description"));
    if (rc == PROV_OK && cli_flag(n->call, "comment"))
        rc = prov_node_add_comment(node, cli_value(n->call, "comment"));
    json_object_foreach (n->extras, key, value) {
        char *text = json_is_null(value) ? NULL : cli_json_inline(value);

        rc = rc < 0 ? rc : prov_node_set_extra(node, key, text);
        free(text);
    }
    return rc;
}

static int annotate(cli_call *call)
{
    notes n = {call, cli_require(json_object())};
    prov_selection *nodes = NULL;
    int rc = PROV_OK;

    for (const char *const *word = cli_values(call, "extra"); rc == PROV_OK && *word; word++)
        rc = cli_parse_assignment(n.extras, *word);
    if (cli_flag(call, "pin") || cli_flag(call, "unpin"))
        json_object_set(n.extras, "pinned", cli_flag(call, "pin") ? json_true() : json_null());
    if (rc == PROV_OK && !json_object_size(n.extras) && !cli_flag(call, "label") &&
        !cli_flag(call, "description") && !cli_flag(call, "comment"))
        rc = cli_usage_error("give a label, a description, an extra, a comment or --pin");
    if (rc == PROV_OK && (rc = cli_select(&nodes, call, 0)) == PROV_OK &&
        (rc = nodes ? prov_store_begin(call->store)
                    : cli_usage_error("name a NODE, or select some")) == PROV_OK)
        rc = cli_end_batch(call->store, prov_selection_each_node(nodes, annotate_node, &n));
    prov_selection_free(nodes);
    json_decref(n.extras);
    return rc;
}

static const cli_option annotate_options[] = {
    {.name = "label", .letter = 'l', .value = "TEXT", .help = "Set the label"},
    {.name = "description", .letter = 'd', .value = "TEXT", .help = "Set the description"},
    {.name = "extra",
     .letter = 'e',
     .value = "NAME=VALUE",
     .repeats = true,
     .help = "Set an extra to JSON or text; null removes it"},
    {.name = "comment", .letter = 'm', .value = "TEXT", .help = "Add a comment"},
    {.name = "pin",
     .help = "Keep its files, and those of all that it made or called, from 'prov gc'"},
    {.name = "unpin", .help = "Undo that"},
    {0},
};

const cli_command command_annotate = {
    .name = "annotate",
    .purpose = CLI_KEEP,
    .summary = "Label, describe, comment on or pin nodes",
    .description = "None of this is hashed.",
    .arguments = {CLI_NODES_ARGUMENT},
    .options = annotate_options,
    .groups = {&cli_select_group},
    .examples = {{"prov annotate last -e figure=3 -m 'checked against the reference' --pin",
                  "Mark a result for a paper"}},
    .needs = CLI_STORE_UPDATE,
    .run = annotate,
};
