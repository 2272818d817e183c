/* prov push and prov pull: exchanging results and withdrawals with the remotes. */
#include <inttypes.h>

#include <prov/json.h>

#include "board.h"
#include "command.h"
#include "json_read.h"
#include "options.h"
#include "print/json.h"
#include "print/messages.h"
#include "print/nodes.h"
#include "print/phrases.h"
#include "print/text.h"
#include "select.h"

/* How many steps of a pipeline are restored at once. */
#define PARALLEL_RESTORES 4

static int select_all_calculations(prov_selection **out, prov_store *store)
{
    prov_filter filter = PROV_FILTER_INIT;
    int rc;

    filter.kinds = PROV_CALCULATION;
    if ((rc = prov_selection_new(out, store)) < 0)
        return rc;
    return prov_store_each_node(store, &filter, cli_selection_add, *out);
}

/* Select what is to be sent besides what is waiting. *out is NULL if nothing is. The caller frees
 * it, even after a failure. */
static int select_to_push(prov_selection **out, const cli_call *call)
{
    int rc;

    if ((rc = cli_select(out, call, 0)) < 0)
        return rc;

    /* A workflow stands for what it called, and an output for the calculation that made it. */
    if (*out)
        return prov_selection_grow(*out, PROV_LINKS_CALL, PROV_LINK_CREATE, 0);
    if (cli_flag(call, "all"))
        return select_all_calculations(out, call->store);
    return PROV_OK;
}

static int push(json_t **report, const cli_call *call)
{
    unsigned flags = cli_flag(call, "no-wait") ? PROV_PUSH_NO_WAIT : 0;
    prov_selection *nodes = NULL;
    char *text;
    int rc;

    if ((rc = select_to_push(&nodes, call)) < 0)
        goto done;
    if ((rc = prov_store_push(&text, call->store, nodes, flags)) < 0)
        goto done;
    rc = cli_json_adopt(report, text);
done:
    prov_selection_free(nodes);
    return rc;
}

static int run_push(cli_call *call)
{
    json_t *report = NULL;
    int rc;

    if ((rc = push(&report, call)) < 0)
        return rc;

    int64_t sent = cli_json_integer(report, "sent");
    int64_t unsent = cli_json_integer(report, "unsent");
    if (call->json)
        rc = cli_print_json(report);
    else
        cli_tell("sent %s; %" PRId64 " unsent", cli_count(sent, "result").text, unsent);
    json_decref(report);

    if (rc < 0)
        return rc;
    return unsent > 0 ? CLI_EXIT_FAILURE : CLI_EXIT_SUCCESS;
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
    .description =
        "Uploads happen in the background; this waits for them, and tries again what "
        "failed. Run it at the end of a CI job. The status is 1 if any is left, or was given up.",
    .arguments = {CLI_NODES_ARGUMENT},
    .options = push_options,
    .groups = {&cli_select_group},
    .json = "Print {sent, unsent}",
    .examples = {{.line = "prov push --all", .help = "Share all that this store has computed"}},
    .needs = CLI_STORE_UPDATE,
    .run = run_push,
};

static int print_dependent(prov_node *node, void *unused)
{
    (void)unused;

    if (prov_node_kind(node) == PROV_DATA)
        return PROV_OK;

    cli_put(CLI_DIM, "  reaches ");
    cli_put_node(node);
    cli_end_line();
    return cli_output_status();
}

static int print_restored(prov_node *node, void *unused)
{
    (void)unused;

    cli_put(CLI_WARN, "restored: ");
    cli_put_node(node);
    cli_end_line();
    return PROV_OK;
}

static int print_withdrawn(prov_node *node, void *unused)
{
    (void)unused;

    cli_put(CLI_WARN, "withdrawn: ");
    cli_put_node(node);
    cli_end_line();
    return prov_node_impact(node, print_dependent, NULL);
}

/* Call `print` for each node of an array of ids. */
static int print_each(prov_store *store, const json_t *ids, prov_node_fn *print)
{
    const json_t *id;
    size_t i;
    int rc;

    json_array_foreach (ids, i, id) {
        prov_node *node;

        if ((rc = prov_node_load_id(&node, store, json_integer_value(id))) < 0)
            return rc;
        rc = print(node, NULL);
        prov_node_free(node);
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

static int print_pulled(prov_store *store, const json_t *report)
{
    const json_t *withdrawn = json_object_get(report, "withdrawn");
    const json_t *restored = json_object_get(report, "restored");
    int rc;

    if ((rc = print_each(store, withdrawn, print_withdrawn)) < 0)
        return rc;
    if ((rc = print_each(store, restored, print_restored)) < 0)
        return rc;

    cli_phrase fetched = cli_count(cli_json_integer(report, "fetched"), "new result");
    cli_tell("fetched %s; %zu withdrawn", fetched.text, json_array_size(withdrawn));
    return PROV_OK;
}

static int pull(const cli_call *call)
{
    unsigned flags = cli_flag(call, "all") ? PROV_PULL_ALL : 0;
    char *text;
    int rc;

    if ((rc = prov_store_pull(&text, call->store, flags)) < 0)
        return rc;
    if (call->json)
        return cli_print_report(text);

    json_t *report;
    if ((rc = cli_json_adopt(&report, text)) < 0)
        return rc;
    rc = print_pulled(call->store, report);
    json_decref(report);
    return rc;
}

/* Restore each step that has a result, and run none. Returns the command's result. */
static int restore_pipeline(const cli_call *call)
{
    cli_board board = {.quiet = call->json};
    prov_make_options options = {
        .size = sizeof options,
        .flags = PROV_MAKE_CACHED_ONLY | PROV_MAKE_KEEP_GOING,
        .parallel = PARALLEL_RESTORES,
        .report = cli_board_report,
        .context = &board,
    };
    prov_pipeline *pipeline;
    int rc;

    if ((rc = prov_pipeline_load(&pipeline, NULL, cli_value(call, "config"), NULL)) < 0)
        return rc;

    rc = prov_pipeline_make(pipeline, call->store, &options);
    int result = cli_board_finish(&board, rc);
    prov_pipeline_free(pipeline);
    return result;
}

static int run_pull(cli_call *call)
{
    int rc;

    if ((rc = pull(call)) < 0)
        return rc;
    if (cli_flag(call, "pipeline") || cli_flag(call, "config"))
        return restore_pipeline(call);
    return CLI_EXIT_SUCCESS;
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
    .examples = {{.line = "prov pull --pipeline", .help = "Get ready for a journey"}},
    .needs = CLI_STORE_UPDATE,
    .run = run_pull,
};
