/* prov status: listing the processes that have not ended. */
#include <inttypes.h>

#include <prov/json.h>
#include <prov/node.h>

#include "command.h"
#include "jobs.h"
#include "json_read.h"
#include "print/columns.h"
#include "print/json.h"
#include "print/messages.h"
#include "print/nodes.h"
#include "print/phrases.h"
#include "print/text.h"

static const char *const headings[] = {"ID",  "STARTED",  "STATE", "COMPUTER",
                                       "JOB", "ATTENDED", "WHAT",  NULL};

#define ID_COLUMN 0

static bool is_stuck(const json_t *listed)
{
    return cli_json_flag(json_object_get(listed, "job"), "stuck");
}

/* One line speaks for all, as a sweep may have thousands. */
static void warn_of_stuck_jobs(const json_t *unfinished)
{
    const json_t *first = NULL;
    const json_t *listed;
    int64_t count = 0;
    size_t i;

    json_array_foreach (unfinished, i, listed) {
        if (!is_stuck(listed))
            continue;
        if (!first)
            first = listed;
        count++;
    }

    if (first)
        cli_tell("warning: %s can never start unless something is changed; node %" PRId64
                 " is held by %s. Use 'prov kill', and run it with other options",
                 cli_count(count, "job").text, cli_json_integer(first, "id"),
                 cli_json_text(json_object_get(first, "job"), "reason"));
}

static int add_row(cli_table *table, prov_store *store, const json_t *listed)
{
    prov_node *node;
    int rc;

    if ((rc = prov_node_load_id(&node, store, cli_json_integer(listed, "id"))) < 0)
        return rc;

    const json_t *computer = json_object_get(listed, "computer");
    const json_t *job = json_object_get(listed, "job");
    const char *state = cli_json_text(json_is_object(job) ? job : listed, "state");
    const char *reason = cli_json_text(job, "reason");
    const char *label = cli_json_text(listed, "label");

    cli_table_cell(table, CLI_NAME, "%" PRId64, prov_node_id(node));
    cli_table_cell(table, CLI_DIM, "%s", cli_time(prov_node_created(node)).text);
    if (*reason)
        cli_table_cell(table, is_stuck(listed) ? CLI_WARN : CLI_PLAIN, "%s (%s)", state, reason);
    else
        cli_table_cell(table, CLI_PLAIN, "%s", state);
    cli_table_cell(table, CLI_PLAIN, "%s", cli_json_text(computer, "name"));
    cli_table_cell(table, CLI_PLAIN, "%s", cli_json_text(job, "id"));
    cli_table_cell(table, CLI_PLAIN, "%s", cli_json_flag(listed, "attended") ? "yes" : "no");
    cli_table_cell(table, CLI_PLAIN, "%s%s%s", label, *label ? ": " : "",
                   cli_node_summary(node).text);
    prov_node_free(node);
    return cli_table_end_row(table);
}

static int print_table(prov_store *store, const json_t *unfinished)
{
    cli_table table = {.headings = headings, .right = CLI_COLUMN(ID_COLUMN), .clip = true};
    const json_t *listed;
    size_t i;
    int rc = PROV_OK;

    json_array_foreach (unfinished, i, listed) {
        if ((rc = add_row(&table, store, listed)) < 0)
            break;
    }
    cli_table_finish(&table);
    return rc;
}

static int run_status(cli_call *call)
{
    json_t *unfinished;
    int rc;

    if ((rc = cli_load_unfinished(&unfinished, call->store)) < 0)
        return rc;

    if (call->json)
        rc = cli_print_json(unfinished);
    else if (json_array_size(unfinished) == 0)
        cli_tell("nothing is unfinished");
    else
        rc = print_table(call->store, unfinished);
    warn_of_stuck_jobs(unfinished);
    json_decref(unfinished);
    return rc;
}

const cli_command command_status = {
    .name = "status",
    .purpose = CLI_RUN,
    .summary = "List unfinished processes and their jobs",
    .description = "Asks each computer about your jobs, unless that was done within its poll "
                   "interval. A job that is not attended "
                   "is collected by 'prov wait', or by repeating its command. 'prov kill' takes a "
                   "process that died off the list.",
    .json = "Print an array of nodes, each with attended, caller and job",
    .examples = {{.line = "prov status", .help = "See what is queued, running or ready"}},
    .needs = CLI_STORE_UPDATE,
    .run = run_status,
};
