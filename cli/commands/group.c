/* prov group: named sets of nodes. */
#include "command.h"
#include "options.h"
#include "print/messages.h"
#include "print/phrases.h"
#include "print/records.h"
#include "select.h"

/* The position of the first NODE argument, which follows the name of the group. */
#define FIRST_NODE 1

static int run_group_add(cli_call *call)
{
    const char *name = call->arguments[0];
    prov_selection *nodes = NULL;
    int rc;

    if ((rc = cli_select(&nodes, call, FIRST_NODE)) < 0)
        goto done;
    if (nodes && cli_flag(call, "called")) {
        if ((rc = prov_selection_grow(nodes, PROV_LINKS_CALL, 0, 0)) < 0)
            goto done;
    }
    if ((rc = prov_group_add(call->store, name, nodes, cli_value(call, "description"))) < 0)
        goto done;

    cli_tell("added %s to '%s'", cli_count(prov_selection_count(nodes), "node").text, name);
done:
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
    .arguments = {{.name = "NAME", .help = "The group"}, CLI_NODES_ARGUMENT},
    .options = add_options,
    .groups = {&cli_select_group},
    .examples = {{.line = "prov group add paper -w 'label ~ energy*'",
                  .help = "Collect the points of a sweep"}},
    .needs = CLI_STORE_UPDATE,
    .run = run_group_add,
};

static int run_group_remove(cli_call *call)
{
    prov_selection *nodes = NULL;

    int rc = cli_select(&nodes, call, FIRST_NODE);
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
    .arguments = {{.name = "NAME", .help = "The group"}, CLI_NODES_ARGUMENT},
    .groups = {&cli_select_group},
    .examples = {{.line = "prov group remove paper 12", .help = "Take one node out"}},
    .needs = CLI_STORE_UPDATE,
    .run = run_group_remove,
};

static int run_group_list(cli_call *call)
{
    static const char *const columns[] = {"name", "count", "description", NULL};
    char *text;
    int rc;

    if ((rc = prov_group_list(&text, call->store)) < 0)
        return rc;
    return cli_print_listed(call, text, columns);
}

const cli_command command_group_list = {
    .name = "group list",
    .purpose = CLI_KEEP,
    .summary = "List the groups",
    .description = "'prov query -g NAME' lists the members of one.",
    .json = "Print an array of {name, uuid, description, created, user, count}",
    .examples = {{.line = "prov group list", .help = "See their names and sizes"}},
    .needs = CLI_STORE_READ,
    .run = run_group_list,
};
