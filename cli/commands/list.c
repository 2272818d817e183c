/* prov list: the nodes of a store, oldest first. */
#include "command.h"
#include "filter.h"
#include "ids.h"
#include "nodes.h"
#include "options.h"
#include "print/listing.h"
#include "print/messages.h"
#include "select.h"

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

typedef struct current_matches {
    prov_selection *current;
    cli_ids ids;
} current_matches;

static int note_if_current(prov_node *node, void *context)
{
    current_matches *matches = context;

    if (prov_selection_has(matches->current, prov_node_id(node)))
        cli_ids_add(&matches->ids, prov_node_id(node));
    return PROV_OK;
}

/* `last` is how many to list, or 0 for all. */
static int list_last(cli_listing *listing, prov_store *store, const cli_ids *ids, size_t last)
{
    size_t first = last > 0 && last < ids->count ? ids->count - last : 0;
    int rc = PROV_OK;

    for (size_t i = first; i < ids->count && rc == PROV_OK; i++) {
        prov_node *node;

        if ((rc = prov_node_load_id(&node, store, ids->items[i])) < 0)
            return rc;
        rc = cli_listing_add(node, listing);
        prov_node_free(node);
    }
    return rc;
}

static int list_current(cli_listing *listing, prov_store *store, const prov_filter *filter)
{
    current_matches matches = {0};
    prov_filter without_last = *filter;
    int rc;

    without_last.last = 0;
    if ((rc = cli_select_current(&matches.current, store)) < 0)
        goto done;
    if ((rc = prov_store_each_node(store, &without_last, note_if_current, &matches)) < 0)
        goto done;
    rc = list_last(listing, store, &matches.ids, (size_t)filter->last);
done:
    prov_selection_free(matches.current);
    cli_ids_clear(&matches.ids);
    return rc;
}

static int print_matching(const cli_call *call, const prov_filter *filter)
{
    cli_listing listing = {.json = call->json};
    bool only_current = cli_flag(call, "current");
    int rc;

    if (only_current)
        rc = list_current(&listing, call->store, filter);
    else
        rc = prov_store_each_node(call->store, filter, cli_listing_add, &listing);

    if (rc == PROV_OK && !call->json && listing.count == 0) {
        if (only_current)
            cli_tell("no current results to list");
        else if (filter->kinds)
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
        if ((rc = cli_load_process(&model, call->store, model_name)) < 0)
            return rc;
        filter.hash = prov_node_hash(model);
    }

    rc = print_matching(call, &filter);
    prov_node_free(model);
    return rc;
}

static const cli_option options[] = {
    {.name = "all", .letter = 'a', .help = "List data nodes too"},
    CLI_CURRENT_OPTION,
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
    .description =
        "A status of 'cached' marks a clone of an earlier result, 'invalid' a node "
        "that is no longer served, and 'superseded' a run whose place another has taken. "
        "TOOK is the time of the run that did the work.",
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
