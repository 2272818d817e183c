#include "print.h"

static int list(cli_call *call)
{
    prov_filter filter = PROV_FILTER_INIT;
    filter.type = cli_value(call, "type");
    if (!cli_flag(call, "all") && !filter.type && !cli_flag(call, "same-hash"))
        filter.kinds = PROV_CALCULATION | PROV_WORKFLOW;

    prov_node *model = NULL;
    const char *same = cli_value(call, "same-hash");
    int rc;
    if ((rc = cli_apply_groups(call, &filter)) < 0 ||
        (rc = cli_integer_value(&filter.last, call, "last", 1)) < 0 ||
        (same && (rc = prov_node_load(&model, call->store, same)) < 0))
        return rc;
    filter.hash = model ? prov_node_hash(model) : NULL;

    cli_listing listing = {.json = call->json};
    rc = prov_store_each_node(call->store, &filter, cli_listing_add, &listing);
    if (rc == PROV_OK && !call->json && listing.count == 0)
        cli_tell(filter.kinds ? "no processes to list; --all lists data too" : "no nodes to list");
    prov_node_free(model);
    return cli_listing_finish(&listing, rc);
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
    .examples = {{"prov list -n 10", "The last ten processes"},
                 {"prov list -p 'lj.*' --since 2h", "Some recent calculations"},
                 {"prov list --same-hash last", "Every call that is the same as the newest"}},
    .needs = CLI_STORE_READ,
    .run = list,
};
