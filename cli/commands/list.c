/* prov list: the nodes of a store, oldest first. */
#include "command.h"
#include "filter.h"
#include "options.h"
#include "print/listing.h"
#include "print/messages.h"

/* Read all but --same-hash, which needs a node. */
static int read_filter(prov_filter *filter, const cli_call *call)
{
    int rc;

    filter->type = cli_value(call, "type");

    bool includes_data = cli_flag(call, "all") || filter->type || cli_flag(call, "same-hash");
    if (!includes_data)
        filter->kinds = PROV_CALCULATION | PROV_WORKFLOW;

    if ((rc = cli_apply_groups(call, filter)) < 0)
        return rc;
    return cli_integer_value(&filter->last, call, "last", 1);
}

static int print_matching(const cli_call *call, const prov_filter *filter)
{
    cli_listing listing = {.json = call->json};

    int rc = prov_store_each_node(call->store, filter, cli_listing_add, &listing);
    if (rc == PROV_OK && !call->json && listing.count == 0) {
        if (filter->kinds)
            cli_tell("no processes to list; --all lists data too");
        else
            cli_tell("no nodes to list");
    }
    return cli_listing_finish(&listing, rc);
}

static int run_list(cli_call *call)
{
    prov_filter filter = PROV_FILTER_INIT;
    int rc;

    if ((rc = read_filter(&filter, call)) < 0)
        return rc;

    const char *model_name = cli_value(call, "same-hash");
    prov_node *model = NULL;
    if (model_name) {
        if ((rc = prov_node_load(&model, call->store, model_name)) < 0)
            return rc;
        filter.hash = prov_node_hash(model);
    }

    rc = print_matching(call, &filter);
    prov_node_free(model);
    return rc;
}

static const cli_option options[] = {
    {.name = "all", .letter = 'a', .help = "List data nodes too"},
    {.name = "last", .letter = 'n', .value = "N", .help = "Only the newest N"},
    {.name = "type",
     .letter = 't',
     .value = "PATTERN",
     .help = "Only nodes of this type, such as data.file; * matches anything"},
    {.name = "same-hash", .value = "NODE", .help = "Only nodes that have this one's hash"},
    {0},
};

const cli_command command_list = {
    .name = "list",
    .purpose = CLI_LOOK,
    .summary = "List processes, or all nodes, oldest first",
    .description = "A status of 'cached' marks a clone of an earlier result, and 'invalid' a node "
                   "that is no longer served. TOOK is the time of the run that did the work.",
    .options = options,
    .groups = {&cli_filter_group},
    .json = "Print an array of nodes, as 'show' describes them",
    .examples = {{.line = "prov list -n 10", .help = "The last ten processes"},
                 {.line = "prov list -p 'lj.*' --since 2h", .help = "Some recent calculations"},
                 {.line = "prov list --same-hash last",
                  .help = "Every call that is the same as the newest"}},
    .needs = CLI_STORE_READ,
    .run = run_list,
};
