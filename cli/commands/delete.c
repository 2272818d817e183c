/* prov delete: removing nodes from the store for good. */
#include "ask.h"
#include "command.h"
#include "options.h"
#include "print/listing.h"
#include "print/messages.h"
#include "print/phrases.h"
#include "print/text.h"
#include "rules.h"
#include "select.h"
#include "store.h"

/* Select the chosen nodes and all that must go with them. The caller frees *out, even after a
 * failure. */
static int select_to_delete(prov_selection **out, const cli_call *call)
{
    const unsigned changeable = PROV_LINK_CREATE | PROV_LINKS_CALL;
    cli_rules rules = {
        .forward = {.followed = PROV_DELETE_FORWARD, .fixed = PROV_LINKS_ALL & ~changeable},
        .backward = {.followed = PROV_DELETE_BACKWARD, .fixed = PROV_LINKS_ALL},
    };
    int rc;

    if ((rc = cli_apply_rules(&rules, call)) < 0)
        return rc;
    if ((rc = cli_select(out, call, 0)) < 0)
        return rc;
    if (!*out)
        return cli_usage_error("name a NODE, or select some");
    return prov_selection_grow(*out, rules.forward.followed, rules.backward.followed, 0);
}

static int list_nodes(const cli_call *call, prov_selection *nodes)
{
    cli_listing listing = {.json = call->json};
    int rc = PROV_OK;

    if (!cli_flag(call, "quiet"))
        rc = prov_selection_each_node(nodes, cli_listing_add, &listing);
    return cli_listing_finish(&listing, rc);
}

static int preview_deletion(prov_selection *nodes)
{
    cli_phrase count = cli_count(prov_selection_count(nodes), "node");

    int rc = prov_selection_check_delete(nodes);
    if (rc == PROV_ESTATE || rc == PROV_EBUSY) {
        cli_tell("would delete %s, but %s", count.text, prov_error_message());
        return PROV_OK;
    }
    if (rc < 0)
        return rc;

    cli_tell("would delete %s", count.text);
    return PROV_OK;
}

static int confirm_and_delete(const cli_call *call, prov_selection *nodes)
{
    int64_t count = prov_selection_count(nodes);
    int rc;

    if (count == 0)
        return PROV_OK;

    if (!cli_flag(call, "yes")) {
        /* Nobody is to be asked about what would then be refused. */
        if ((rc = prov_selection_check_delete(nodes)) < 0)
            return rc;

        cli_phrase question = cli_phrase_of("delete %s for good?", cli_count(count, "node").text);
        if ((rc = cli_confirm(question.text, "nothing was deleted")) < 0)
            return rc;
    }

    if ((rc = prov_selection_delete(nodes)) < 0)
        return rc;
    cli_tell("deleted %s; 'prov gc' frees their files", cli_count(count, "node").text);
    return PROV_OK;
}

static int run_delete(cli_call *call)
{
    bool dry_run = cli_flag(call, "dry-run");
    prov_selection *nodes = NULL;
    int rc;

    if ((rc = cli_open_existing_store(call, !dry_run)) < 0)
        return rc;
    if ((rc = select_to_delete(&nodes, call)) < 0)
        goto done;
    if ((rc = list_nodes(call, nodes)) < 0)
        goto done;

    if (dry_run)
        rc = preview_deletion(nodes);
    else
        rc = confirm_and_delete(call, nodes);
done:
    prov_selection_free(nodes);
    return rc;
}

static const cli_option delete_options[] = {
    {.name = "dry-run", .letter = 'n', .help = "Only list what would go"},
    {.name = "yes", .letter = 'y', .help = "Do not ask"},
    {.name = "quiet", .letter = 'q', .help = "Do not list the nodes"},
    CLI_FOLLOW_OPTION,
    CLI_NO_FOLLOW_OPTION,
    {0},
};

const cli_command command_delete = {
    .name = "delete",
    .purpose = CLI_KEEP,
    .summary = "Delete nodes, with all that would be left incomplete",
    .description =
        "As in AiiDA, a node takes with it the processes that used, made, returned or called it, "
        "and a process what it made and called. "
        "So one output can take a whole workflow along: read the list. create_forward, "
        "call_calc_forward and call_work_forward can be turned off.\n"
        "A deleted result is not served by its clones, and is not fetched again. A pinned node is "
        "not deleted.\n"
        "To stop a result from being served, use 'prov invalidate'; to free space, 'prov gc'.",
    .arguments = {CLI_NODES_ARGUMENT},
    .options = delete_options,
    .groups = {&cli_select_group},
    .json = "Print an array of the nodes, as 'show' describes them",
    .examples = {{.line = "prov delete last --dry-run", .help = "See what would go"}},
    .run = run_delete,
};
