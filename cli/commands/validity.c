/* prov invalidate and prov revalidate.
 *
 * All the selected nodes change in one batch, and are listed after it, so that a slow reader of the
 * list holds no lock. */
#include "command.h"
#include <prov/base.h>
#include <prov/node.h>
#include <prov/store.h>
#include <prov/validity.h>

#include "filter.h"
#include "ids.h"
#include "nodes.h"
#include "options.h"
#include "print/listing.h"
#include "print/messages.h"
#include "print/phrases.h"
#include "store.h"

typedef struct validity_change {
    bool revalidates;
    const char *reason; /* for invalidating; may be NULL */
    unsigned flags;
    cli_ids reached; /* the nodes that changed, or that would in a dry run */
} validity_change;

static int note_reached(prov_node *node, void *ids)
{
    cli_ids_add(ids, prov_node_id(node));
    return PROV_OK;
}

static int change_node(prov_node *node, void *context)
{
    validity_change *change = context;

    if (change->revalidates)
        return prov_node_revalidate(node, change->flags, note_reached, &change->reached);
    return prov_node_invalidate(node, change->reason, change->flags, note_reached,
                                &change->reached);
}

static int change_selected(validity_change *change, const cli_call *call, const prov_filter *filter)
{
    int rc;

    if (call->argument_count == 0)
        return prov_store_each_node(call->store, filter, change_node, change);

    for (size_t i = 0; i < call->argument_count; i++) {
        if ((rc = cli_each_named(call->store, call->arguments[i], change_node, change)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* List each node once. A dry run reaches an execution again through each of its clones. */
static int list_distinct(cli_listing *listing, prov_store *store, cli_ids *ids)
{
    int rc;

    cli_ids_sort(ids);
    for (size_t i = 0; i < ids->count; i++) {
        if (i > 0 && ids->items[i] == ids->items[i - 1])
            continue;

        prov_node *node;
        if ((rc = prov_node_load_id(&node, store, ids->items[i])) < 0)
            return rc;
        rc = cli_listing_add(node, listing);
        prov_node_free(node);
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

static int report_change(const cli_call *call, validity_change *change)
{
    cli_listing listing = {.json = call->json};

    int rc = list_distinct(&listing, call->store, &change->reached);
    if ((rc = cli_listing_finish(&listing, rc)) < 0)
        return rc;

    const char *verb = call->command->name;
    cli_phrase nodes = cli_count((int64_t)listing.count, "node");
    if (listing.count == 0)
        cli_tell("nothing to %s: the selection has no %s result", verb,
                 change->revalidates ? "invalid" : "valid");
    else if (change->flags & PROV_INVALIDATE_DRY_RUN)
        cli_tell("would %s %s", verb, nodes.text);
    else
        cli_tell("%s %s", change->revalidates ? "revalidated" : "invalidated", nodes.text);
    return PROV_OK;
}

static unsigned reach_flags(const cli_call *call)
{
    unsigned flags = 0;

    if (cli_flag(call, "dry-run"))
        flags |= PROV_INVALIDATE_DRY_RUN;
    if (cli_flag(call, "only"))
        flags |= PROV_INVALIDATE_ONLY;
    if (cli_flag(call, "descendants"))
        flags |= PROV_INVALIDATE_DESCENDANTS;
    return flags;
}

static int make_change(const cli_call *call, validity_change *change)
{
    bool has_nodes = call->argument_count > 0;
    bool has_filters = cli_group_given(call, &cli_filter_group);
    if (has_nodes && has_filters)
        return cli_usage_error("give either nodes or filters, not both");
    if (!has_nodes && !has_filters)
        return cli_usage_error("name a NODE, or select calculations with a filter");

    prov_filter filter = PROV_FILTER_INIT;
    filter.kinds = PROV_CALCULATION;
    int rc;
    if ((rc = cli_apply_groups(call, &filter)) < 0)
        return rc;

    if ((rc = prov_store_begin(call->store)) < 0)
        return rc;
    rc = change_selected(change, call, &filter);
    rc = cli_end_batch(call->store, rc);

    if (rc == PROV_OK)
        rc = report_change(call, change);
    cli_ids_clear(&change->reached);
    return rc;
}

static int run_invalidate(cli_call *call)
{
    validity_change change = {.reason = cli_value(call, "reason"), .flags = reach_flags(call)};
    return make_change(call, &change);
}

static int run_revalidate(cli_call *call)
{
    validity_change change = {.revalidates = true, .flags = reach_flags(call)};
    return make_change(call, &change);
}

static const cli_option reach_options[] = {
    {.name = "only", .help = "Only the node itself, not its original and its clones"},
    {.name = "descendants", .help = "Also every calculation that depends on it"},
    {.name = "dry-run", .letter = 'n', .help = "List what would change, and change nothing"},
    {0},
};

static const cli_group reach_group = {.title = "Reach", .options = reach_options};

static const cli_option options[] = {
    {.name = "reason", .letter = 'm', .value = "TEXT", .help = "Record why"},
    {0},
};

const cli_command command_invalidate = {
    .name = "invalidate",
    .purpose = CLI_CACHE,
    .summary = "Stop a result from being served",
    .description = "Bans an execution: the calculation that really ran, and all its clones. The "
                   "next identical call runs again, unless an older run gave the very same "
                   "outputs. An output stands for the execution that made "
                   "it, and a workflow for those that it called. Filters select calculations in "
                   "place of NODE.\n"
                   "Nothing is deleted. Who did it, when and why is recorded, 'prov show' prints "
                   "that, and 'prov revalidate' undoes it.",
    .arguments = {{.name = "NODE", .help = CLI_NODE_HELP, .optional = true, .repeats = true}},
    .options = options,
    .groups = {&reach_group, &cli_filter_group},
    .json = "Print an array of the nodes that changed, as 'show' describes them",
    .examples = {{.line = "prov invalidate last --reason 'wrong potential'",
                  .help = "Ban the newest result"},
                 {.line = "prov invalidate -p 'lj.*' --since 7d --dry-run",
                  .help = "See what banning a week's calculations would reach"}},
    .needs = CLI_STORE_UPDATE,
    .run = run_invalidate,
};

const cli_command command_revalidate = {
    .name = "revalidate",
    .purpose = CLI_CACHE,
    .summary = "Let an invalidated result be served again",
    .description = "Undoes 'prov invalidate' when given the same nodes, filters and reach. The "
                   "record of the invalidation stays. It also lets a deleted result be served "
                   "again, from a clone or an import.",
    .arguments = {{.name = "NODE", .help = CLI_NODE_HELP, .optional = true, .repeats = true}},
    .groups = {&reach_group, &cli_filter_group},
    .json = "Print an array of the nodes that changed, as 'show' describes them",
    .examples = {{.line = "prov revalidate last", .help = "Serve the newest result again"}},
    .needs = CLI_STORE_UPDATE,
    .run = run_revalidate,
};
