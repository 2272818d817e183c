/* push and pull. */
#include "board.h"
#include "select.h"
#include <inttypes.h>

static int add_node(prov_node *node, void *selection)
{
    return prov_selection_add(selection, node);
}

static int choose(prov_selection **out, const cli_call *call)
{
    prov_filter filter = PROV_FILTER_INIT;
    int rc = cli_select(out, call, 0);

    filter.kinds = PROV_CALCULATION;
    if (rc == PROV_OK && !*out && cli_flag(call, "all") &&
        (rc = prov_selection_new(out, call->store)) == PROV_OK)
        return prov_store_each_node(call->store, &filter, add_node, *out);
    return rc < 0 || !*out ? rc : prov_selection_grow(*out, PROV_LINKS_CALL, PROV_LINK_CREATE, 0);
}

static int push(cli_call *call)
{
    prov_selection *nodes;
    json_t *result = NULL;
    char *text;
    int rc;

    if ((rc = choose(&nodes, call)) == PROV_OK &&
        (rc = prov_store_push(&text, call->store, nodes,
                              cli_flag(call, "no-wait") ? PROV_PUSH_NO_WAIT : 0)) == PROV_OK &&
        (rc = cli_json_adopt(&result, text)) == PROV_OK) {
        if (call->json)
            rc = cli_print_json(result);
        else
            cli_tell("sent %s; %" PRId64 " unsent",
                     cli_count(cli_json_integer(result, "sent"), "result").text,
                     cli_json_integer(result, "unsent"));
    }
    rc = rc < 0 ? rc : cli_json_integer(result, "unsent") > 0;
    prov_selection_free(nodes);
    json_decref(result);
    return rc;
}

static const cli_option push_options[] = {
    {.name = "all",
     .letter = 'a',
     .help = "Also every result that was made before uploads were turned on"},
    {.name = "no-wait", .help = "If an upload is under way, leave the rest to that"},
    {0},
};

const cli_command command_push = {
    .name = "push",
    .purpose = CLI_CONNECT,
    .summary = "Send the results and withdrawals that are waiting",
    .description = "Uploads happen in the background; this waits for them, and tries again what "
                   "failed. Run it at the end of a CI job. The status is 1 if any is left.",
    .arguments = {CLI_NODES_ARGUMENT},
    .options = push_options,
    .groups = {&cli_select_group},
    .json = "Print {sent, unsent}",
    .examples = {{"prov push --all", "Share all that this store has computed"}},
    .needs = CLI_STORE_UPDATE,
    .run = push,
};

static int print_dependent(prov_node *node, void *unused)
{
    (void)unused;
    if (prov_node_kind(node) == PROV_DATA)
        return 0;
    cli_put(CLI_DIM, "  reaches ");
    cli_put_node(node);
    cli_end_line();
    return cli_output_status();
}

static int print_changes(const cli_call *call, const json_t *result, const char *key)
{
    const json_t *ids = json_object_get(result, key);
    int rc = PROV_OK;

    for (size_t i = 0; i < json_array_size(ids) && rc == PROV_OK; i++) {
        prov_node *node;

        if ((rc = prov_node_load_id(&node, call->store,
                                    json_integer_value(json_array_get(ids, i)))) == PROV_OK) {
            cli_put(CLI_WARN, "%s: ", key);
            cli_put_node(node);
            cli_end_line();
            rc = *key == 'w' ? prov_node_impact(node, print_dependent, NULL) : PROV_OK;
        }
        prov_node_free(node);
    }
    return rc;
}

/* Where there is a pipeline, its results are what one wants to have at hand. */
static int restore_pipeline(const cli_call *call)
{
    cli_board board = {.quiet = call->json};
    prov_pipeline *pipeline;
    int rc = prov_pipeline_load(&pipeline, NULL, cli_value(call, "config"), NULL);

    if (rc == PROV_OK)
        rc = cli_board_finish(
            &board, prov_pipeline_make(
                        pipeline, call->store,
                        &(prov_make_options){
                            sizeof(prov_make_options), PROV_MAKE_CACHED_ONLY | PROV_MAKE_KEEP_GOING,
                            .parallel = 4, .report = cli_board_report, .context = &board}));
    prov_pipeline_free(pipeline);
    return rc;
}

static int pull(cli_call *call)
{
    json_t *result;
    char *text;
    int rc;

    if ((rc = prov_store_pull(&text, call->store, cli_flag(call, "all") ? PROV_PULL_ALL : 0)) < 0 ||
        (rc = cli_json_adopt(&result, text)) < 0)
        return rc;
    if (call->json)
        rc = cli_print_json(result);
    else if ((rc = print_changes(call, result, "withdrawn")) == PROV_OK &&
             (rc = print_changes(call, result, "restored")) == PROV_OK)
        cli_tell("fetched %s; %zu withdrawn",
                 cli_count(cli_json_integer(result, "fetched"), "new result").text,
                 json_array_size(json_object_get(result, "withdrawn")));
    json_decref(result);
    return rc == PROV_OK && (cli_flag(call, "pipeline") || cli_flag(call, "config"))
               ? restore_pipeline(call)
               : rc;
}

static const cli_option pull_options[] = {
    {.name = "pipeline",
     .letter = 'p',
     .help = "Also restore each step of prov.json that has a result, and run none"},
    {.name = "config",
     .letter = 'c',
     .value = "NAME",
     .help = "Likewise, for one of its configurations"},
    {.name = "all", .letter = 'a', .help = "Also fetch every trusted result in a folder"},
    {0},
};

const cli_command command_pull = {
    .name = "pull",
    .purpose = CLI_CONNECT,
    .summary = "Learn of withdrawals, and fetch results to work offline",
    .description = "Invalidates the shared results that someone whom you trust has withdrawn, and "
                   "lists what depends on them. Contents of shared results "
                   "that were freed here are fetched again.",
    .options = pull_options,
    .json = "Print {fetched, withdrawn, restored}",
    .examples = {{"prov pull --pipeline", "Get ready for a journey"}},
    .needs = CLI_STORE_UPDATE,
    .run = pull,
};
