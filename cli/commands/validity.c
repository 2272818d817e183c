/* invalidate and revalidate. All the selected nodes change in one batch, and are listed after it,
 * so that a slow reader of the list holds no lock. */
#include "print.h"

#include <stdlib.h>

typedef struct change {
    const char *reason;
    unsigned flags;
    bool restores;
    int64_t *ids; /* of the nodes that it reached */
    size_t count, capacity;
} change;

static int note_node(prov_node *node, void *context)
{
    change *made = context;
    if (made->count == made->capacity) {
        made->capacity = made->capacity ? 2 * made->capacity : 64;
        made->ids = cli_require(realloc(made->ids, made->capacity * sizeof *made->ids));
    }
    made->ids[made->count++] = prov_node_id(node);
    return 0;
}

static int change_node(prov_node *node, void *context)
{
    change *made = context;
    return made->restores ? prov_node_revalidate(node, made->flags, note_node, made)
                          : prov_node_invalidate(node, made->reason, made->flags, note_node, made);
}

static int change_selected(const cli_call *call, const prov_filter *filter, change *made)
{
    if (call->argument_count == 0)
        return prov_store_each_node(call->store, filter, change_node, made);
    int rc = PROV_OK;
    for (size_t i = 0; rc == PROV_OK && i < call->argument_count; i++) {
        prov_node *node;
        if ((rc = prov_node_load(&node, call->store, call->arguments[i])) == PROV_OK)
            rc = change_node(node, made);
        prov_node_free(node);
    }
    return rc;
}

static int compare_ids(const void *a, const void *b)
{
    int64_t left = *(const int64_t *)a;
    int64_t right = *(const int64_t *)b;
    return (left > right) - (left < right);
}

static int report(const cli_call *call, const change *made)
{
    cli_listing listing = {.json = call->json};
    int rc = PROV_OK;
    if (made->count)
        qsort(made->ids, made->count, sizeof *made->ids, compare_ids);
    for (size_t i = 0; rc == PROV_OK && i < made->count; i++) {
        /* A dry run reaches an execution again through each of its clones. */
        if (i > 0 && made->ids[i] == made->ids[i - 1])
            continue;
        prov_node *node;
        if ((rc = prov_node_load_id(&node, call->store, made->ids[i])) == PROV_OK)
            rc = cli_listing_add(node, &listing);
        prov_node_free(node);
    }
    if ((rc = cli_listing_finish(&listing, rc)) < 0)
        return rc;

    bool dry = made->flags & PROV_INVALIDATE_DRY_RUN;
    if (listing.count == 0)
        cli_tell("nothing to %s: the selection has no %s result", call->command->name,
                 made->restores ? "invalid" : "valid");
    else
        cli_tell("%s%s%s %s", dry ? "would " : "", call->command->name, dry ? "" : "d",
                 cli_count((int64_t)listing.count, "node").text);
    return PROV_OK;
}

static int make_change(cli_call *call, change made)
{
    bool dry = cli_flag(call, "dry-run");
    bool filtered = cli_group_given(call, &cli_filter_group);
    if (filtered == (call->argument_count > 0))
        return cli_usage_error(filtered ? "give either nodes or filters, not both"
                                        : "name a NODE, or select calculations with a filter");
    made.flags = (dry ? PROV_INVALIDATE_DRY_RUN : 0U) |
                 (cli_flag(call, "only") ? PROV_INVALIDATE_ONLY : 0U) |
                 (cli_flag(call, "descendants") ? PROV_INVALIDATE_DESCENDANTS : 0U);

    prov_filter filter = PROV_FILTER_INIT;
    filter.kinds = PROV_CALCULATION;
    int rc;
    if ((rc = cli_apply_groups(call, &filter)) < 0 || (rc = prov_store_begin(call->store)) < 0)
        return rc;
    rc = cli_end_batch(call->store, change_selected(call, &filter, &made));
    if (rc == PROV_OK)
        rc = report(call, &made);
    free(made.ids);
    return rc;
}

static int invalidate(cli_call *call)
{
    return make_change(call, (change){.reason = cli_value(call, "reason")});
}

static int revalidate(cli_call *call)
{
    return make_change(call, (change){.restores = true});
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
    .arguments = {{"NODE", CLI_NODE_HELP, .optional = true, .repeats = true}},
    .options = options,
    .groups = {&reach_group, &cli_filter_group},
    .json = "Print an array of the nodes that changed, as 'show' describes them",
    .examples = {{"prov invalidate last --reason 'wrong potential'", "Ban the newest result"},
                 {"prov invalidate -p 'lj.*' --since 7d --dry-run",
                  "See what banning a week's calculations would reach"}},
    .needs = CLI_STORE_UPDATE,
    .run = invalidate,
};

const cli_command command_revalidate = {
    .name = "revalidate",
    .purpose = CLI_CACHE,
    .summary = "Let an invalidated result be served again",
    .description = "Undoes 'prov invalidate' when given the same nodes, filters and reach. The "
                   "record of the invalidation stays. It also lets a deleted result be served "
                   "again, from a clone or an import.",
    .arguments = {{"NODE", CLI_NODE_HELP, .optional = true, .repeats = true}},
    .groups = {&reach_group, &cli_filter_group},
    .json = "Print an array of the nodes that changed, as 'show' describes them",
    .examples = {{"prov revalidate last", "Serve the newest result again"}},
    .needs = CLI_STORE_UPDATE,
    .run = revalidate,
};
