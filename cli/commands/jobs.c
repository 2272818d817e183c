/* status, wait and kill. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "print.h"

/* ---- status ---- */

static int load_status(json_t **out, const cli_call *call)
{
    char *text;
    int rc = prov_store_status(&text, call->store);

    *out = NULL;
    return rc < 0 ? rc : cli_json_adopt(out, text);
}

static int add_status_row(cli_table *table, const cli_call *call, const json_t *item)
{
    const json_t *job = json_object_get(item, "job");
    prov_node *node;
    int rc = prov_node_load_id(&node, call->store, cli_json_integer(item, "id"));
    if (rc < 0)
        return rc;

    cli_table_cell(table, CLI_NAME, "%" PRId64, prov_node_id(node));
    cli_table_cell(table, CLI_DIM, "%s", cli_time(prov_node_created(node)).text);
    cli_table_cell(table, CLI_PLAIN, "%s",
                   cli_json_text(json_is_object(job) ? job : item, "state"));
    cli_table_cell(table, CLI_PLAIN, "%s",
                   cli_json_text(json_object_get(item, "computer"), "name"));
    cli_table_cell(table, CLI_PLAIN, "%s", cli_json_text(job, "id"));
    cli_table_cell(table, CLI_PLAIN, "%s",
                   json_is_true(json_object_get(item, "attended")) ? "yes" : "no");
    cli_table_cell(table, CLI_PLAIN, "%s", cli_node_summary(node).text);
    prov_node_free(node);
    return cli_table_end_row(table);
}

static int status(cli_call *call)
{
    cli_table table = {.headings = (const char *[]){"ID", "STARTED", "STATE", "COMPUTER", "JOB",
                                                    "ATTENDED", "WHAT", NULL},
                       .right = 1,
                       .clip = true};
    json_t *list;
    int rc = load_status(&list, call);

    if (rc == PROV_OK && call->json)
        rc = cli_print_json(list);
    else if (rc == PROV_OK && json_array_size(list) == 0)
        cli_tell("nothing is unfinished");
    for (size_t i = 0; rc == PROV_OK && !call->json && i < json_array_size(list); i++)
        rc = add_status_row(&table, call, json_array_get(list, i));
    cli_table_finish(&table);
    json_decref(list);
    return rc;
}

const cli_command command_status = {
    .name = "status",
    .purpose = CLI_RUN,
    .summary = "List unfinished processes and their jobs",
    .description = "Asks each computer about its jobs, unless that was done within its poll "
                   "interval. A job that is not attended "
                   "is collected by 'prov wait', or by repeating its command. 'prov kill' takes a "
                   "process that died off the list.",
    .json = "Print an array of nodes, each with attended, caller and job",
    .examples = {{"prov status", "See what is queued, running or ready"}},
    .needs = CLI_STORE_UPDATE,
    .run = status,
};

/* ---- wait ---- */

typedef struct waiting {
    const cli_call *call;
    json_t *wanted; /* an object whose keys are ids */
    json_t *named;  /* an array of those to report on */
} waiting;

static bool is_wanted(const waiting *w, int64_t id)
{
    return json_object_get(w->wanted, cli_phrase_of("%" PRId64, id).text) != NULL;
}

static void want(waiting *w, int64_t id, bool named)
{
    if (named && !is_wanted(w, id))
        json_array_append_new(w->named, json_integer(id));
    json_object_set(w->wanted, cli_phrase_of("%" PRId64, id).text, json_true());
}

static bool is_workflow(const json_t *item)
{
    return strcmp(cli_json_text(item, "kind"), "workflow") == 0;
}

/* Without names: every job, and the workflows that were detached or have a runner. */
static void choose(waiting *w, const json_t *list, bool all)
{
    json_t *item;
    size_t i;

    json_array_foreach (list, i, item) {
        bool goes_on = json_is_object(json_object_get(item, "job")) ||
                       (is_workflow(item) && strcmp(cli_json_text(item, "state"), "died") != 0);

        if (is_wanted(w, cli_json_integer(item, "caller")))
            want(w, cli_json_integer(item, "id"), false);
        else if (all && goes_on)
            want(w, cli_json_integer(item, "id"), true);
    }
}

/* Carries on with those that nobody attends. A workflow takes its child workflows along. */
static int carry_on(waiting *w, const json_t *list, bool workflows)
{
    prov_process **batch = cli_require(calloc(json_array_size(list) + 1, sizeof(prov_process *)));
    size_t count = 0, i;
    json_t *item;

    json_array_foreach (list, i, item) {
        prov_node *node = NULL;

        if (is_wanted(w, cli_json_integer(item, "id")) && is_workflow(item) == workflows &&
            !(workflows && is_wanted(w, cli_json_integer(item, "caller"))) &&
            prov_node_load_id(&node, w->call->store, cli_json_integer(item, "id")) == PROV_OK) {
            int rc = prov_process_resume(&batch[count], node);

            count += rc == PROV_OK;
            if (rc < 0 && rc != PROV_ESTATE &&
                (rc != PROV_EUNSUPPORTED || !is_wanted(w, cli_json_integer(item, "caller"))))
                cli_tell("%s", prov_error_message());
        }
        prov_node_free(node);
    }
    int rc = prov_process_run_all(batch, count, 0, NULL);
    while (count > 0)
        prov_process_free(batch[--count]);
    free(batch);
    return rc;
}

static bool any_attended(const waiting *w, const json_t *list)
{
    for (size_t i = 0; i < json_array_size(list); i++)
        if (is_wanted(w, cli_json_integer(json_array_get(list, i), "id")) &&
            json_is_true(json_object_get(json_array_get(list, i), "attended")))
            return true;
    return false;
}

static int wait_for_all(waiting *w)
{
    int rc = PROV_OK;

    for (bool first = true, more = true; more && rc == PROV_OK; first = false) {
        json_t *list;

        if ((rc = load_status(&list, w->call)) == PROV_OK) {
            choose(w, list, first && w->call->argument_count == 0);
            if ((rc = carry_on(w, list, false)) == PROV_OK)
                rc = carry_on(w, list, true);
        }
        if ((more = any_attended(w, list)))
            nanosleep(&(struct timespec){.tv_nsec = 500000000}, NULL);
        json_decref(list);
    }
    return rc;
}

static int report_endings(const waiting *w, bool failed)
{
    cli_listing listing = {.json = w->call->json};
    int rc = PROV_OK;

    for (size_t i = 0; rc == PROV_OK && i < json_array_size(w->named); i++) {
        const char *message;
        prov_node *node;

        if ((rc = prov_node_load_id(&node, w->call->store,
                                    json_integer_value(json_array_get(w->named, i)))) == PROV_OK)
            rc = cli_listing_add(node, &listing);
        if (rc == PROV_OK && prov_node_exit_status(node) != 0 &&
            prov_node_get_str(&message, node, "exit_message") == PROV_OK)
            cli_tell("node %" PRId64 ": %s", prov_node_id(node), message);
        failed |= prov_node_exit_status(node) != 0;
        prov_node_free(node);
    }
    if (json_array_size(w->named) == 0)
        cli_tell("there is nothing to wait for");
    return (rc = cli_listing_finish(&listing, rc)) < 0 ? rc : failed;
}

static int wait_for(cli_call *call)
{
    waiting w = {call, cli_require(json_object()), cli_require(json_array())};
    int rc = PROV_OK;

    for (size_t i = 0; rc == PROV_OK && i < call->argument_count; i++) {
        prov_node *node;

        if ((rc = prov_node_load(&node, call->store, call->arguments[i])) == PROV_OK &&
            prov_node_kind(node) == PROV_DATA)
            rc = prov_error_set(PROV_ETYPE, "node %" PRId64 " is data; name a process",
                                prov_node_id(node));
        want(&w, prov_node_id(node), true);
        prov_node_free(node);
    }
    if (rc == PROV_OK) {
        if ((rc = wait_for_all(&w)) < 0)
            cli_tell("%s", prov_error_message());
        rc = report_endings(&w, rc < 0);
    }
    json_decref(w.wanted);
    json_decref(w.named);
    return rc;
}

const cli_command command_wait = {
    .name = "wait",
    .purpose = CLI_RUN,
    .summary = "Wait for jobs, and collect their results",
    .description = "Carries on with what was detached or interrupted: fetches the results of jobs, "
                   "writes the outputs of commands into "
                   "their projects, and continues the workflows of plugins. 'prov cat NODE stdout' "
                   "shows what a command printed.\n"
                   "The status is 1 unless all of them succeeded.",
    .arguments = {{"NODE", "Only this process and all that it called", .optional = true,
                   .repeats = true}},
    .json = "Print an array of the processes, as 'show' describes them",
    .examples = {{"prov wait", "Collect yesterday's jobs"}},
    .needs = CLI_STORE_UPDATE,
    .run = wait_for,
};

/* ---- kill ---- */

static int kill_nodes(cli_call *call)
{
    cli_listing listing = {.json = call->json};
    int rc = PROV_OK;

    for (size_t i = 0; rc == PROV_OK && i < call->argument_count; i++) {
        prov_node *node;

        if ((rc = prov_node_load(&node, call->store, call->arguments[i])) == PROV_OK)
            rc = prov_node_kill(node, cli_listing_add, &listing);
        prov_node_free(node);
    }
    if (rc == PROV_OK && listing.count == 0)
        cli_tell("nothing to kill: that has ended already");
    return cli_listing_finish(&listing, rc);
}

const cli_command command_kill = {
    .name = "kill",
    .purpose = CLI_RUN,
    .summary = "Stop a process and all that it called",
    .description = "Cancels their jobs, ends their commands, and records them as killed. A C "
                   "function runs to its end, and its result is dropped.",
    .arguments = {{"NODE", CLI_NODE_HELP, .repeats = true}},
    .json = "Print an array of the processes that were stopped",
    .examples = {{"prov kill 12", "Stop a workflow with its jobs"}},
    .needs = CLI_STORE_UPDATE,
    .run = kill_nodes,
};
