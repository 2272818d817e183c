/* prov wait: seeing unfinished processes to their end.
 *
 * It works in rounds. A round lists the unfinished processes, and resumes the awaited ones that
 * have no runner. One that is attended by another runner cannot be resumed, so the rounds go on
 * until none of those is left.
 *
 * A `listed` is one process in that list, as JSON. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include <prov/json.h>

#include "command.h"
#include "ids.h"
#include "jobs.h"
#include "json_read.h"
#include "nodes.h"
#include "print/listing.h"
#include "print/messages.h"
#include "print/phrases.h"
#include "require.h"

static const struct timespec pause_between_rounds = {.tv_nsec = 500000000};

typedef struct wait_state {
    prov_store *store;
    cli_ids targets; /* the processes whose endings are reported */
    json_t *awaited; /* the targets and all that they called, as an object whose keys are ids */
} wait_state;

/* Which processes are resumed together. */
typedef enum batch_kind {
    BATCH_CALCULATIONS,
    BATCH_WORKFLOWS
} batch_kind;

static cli_phrase id_key(int64_t id)
{
    return cli_phrase_of("%" PRId64, id);
}

static bool is_awaited(const wait_state *state, int64_t id)
{
    return json_object_get(state->awaited, id_key(id).text) != NULL;
}

static bool caller_is_awaited(const wait_state *state, const json_t *listed)
{
    return is_awaited(state, cli_json_integer(listed, "caller"));
}

static void add_awaited(wait_state *state, int64_t id)
{
    json_object_set(state->awaited, id_key(id).text, json_true());
}

static void add_target(wait_state *state, int64_t id)
{
    if (is_awaited(state, id))
        return;
    cli_ids_add(&state->targets, id);
    add_awaited(state, id);
}

static int add_named_target(wait_state *state, const char *name)
{
    prov_node *node;
    int rc;

    if ((rc = cli_load_process(&node, state->store, name)) < 0)
        return rc;

    int64_t id = prov_node_id(node);
    if (prov_node_kind(node) == PROV_DATA)
        rc = prov_error_set(PROV_ETYPE, "node %" PRId64 " is data; name a process", id);
    else
        add_target(state, id);
    prov_node_free(node);
    return rc;
}

static bool is_workflow(const json_t *listed)
{
    return strcmp(cli_json_text(listed, "kind"), "workflow") == 0;
}

/* What is waited for if no node is named: every job, and each workflow that was detached or has a
 * runner. */
static bool is_default_target(const json_t *listed)
{
    const json_t *job = json_object_get(listed, "job");
    if (json_is_object(job))
        return true;
    return is_workflow(listed) && strcmp(cli_json_text(listed, "state"), "died") != 0;
}

/* Await what the awaited processes have called. One pass is enough, as a caller is listed before
 * its calls. */
static void extend_awaited(wait_state *state, const json_t *unfinished, bool add_default_targets)
{
    const json_t *listed;
    size_t i;

    json_array_foreach (unfinished, i, listed) {
        int64_t id = cli_json_integer(listed, "id");

        if (caller_is_awaited(state, listed))
            add_awaited(state, id);
        else if (add_default_targets && is_default_target(listed))
            add_target(state, id);
    }
}

static bool belongs_in_batch(const wait_state *state, const json_t *listed, batch_kind kind)
{
    if (!is_awaited(state, cli_json_integer(listed, "id")))
        return false;
    if (kind == BATCH_CALCULATIONS)
        return !is_workflow(listed);

    /* A workflow takes along the workflows that it called. */
    return is_workflow(listed) && !caller_is_awaited(state, listed);
}

/* Whether a failure to resume a process is no news to the user. */
static bool is_expected_refusal(const wait_state *state, const json_t *listed, int error)
{
    /* It has another runner, or has ended since it was listed. */
    if (error == PROV_ESTATE)
        return true;

    /* It can only be run again, and its caller will see to that. */
    return error == PROV_EUNSUPPORTED && caller_is_awaited(state, listed);
}

/* Makes a process that can be run to its end. NULL if the listed one cannot be resumed. */
static prov_process *try_to_resume(const wait_state *state, const json_t *listed)
{
    prov_node *node;
    if (prov_node_load_id(&node, state->store, cli_json_integer(listed, "id")) < 0)
        return NULL;

    prov_process *resumed = NULL;
    int rc = prov_process_resume(&resumed, node);
    if (rc < 0 && !is_expected_refusal(state, listed, rc))
        cli_tell("%s", prov_error_message());
    prov_node_free(node);
    return resumed;
}

/* Resume the awaited processes of one kind, and run them to their ends. */
static int run_batch(const wait_state *state, const json_t *unfinished, batch_kind kind)
{
    size_t capacity = json_array_size(unfinished) + 1; /* never 0, for which calloc() may fail */
    prov_process **batch = cli_require(calloc(capacity, sizeof(prov_process *)));
    size_t count = 0;
    const json_t *listed;
    size_t i;

    json_array_foreach (unfinished, i, listed) {
        if (!belongs_in_batch(state, listed, kind))
            continue;

        prov_process *resumed = try_to_resume(state, listed);
        if (resumed)
            batch[count++] = resumed;
    }

    int rc = prov_process_run_all(batch, count, 0, NULL);

    for (i = count; i > 0; i--)
        prov_process_free(batch[i - 1]);
    free(batch);
    return rc;
}

static bool any_awaited_is_attended(const wait_state *state, const json_t *unfinished)
{
    const json_t *listed;
    size_t i;

    json_array_foreach (unfinished, i, listed) {
        int64_t id = cli_json_integer(listed, "id");
        if (is_awaited(state, id) && cli_json_flag(listed, "attended"))
            return true;
    }
    return false;
}

static int run_round(bool *needs_another, wait_state *state, bool add_default_targets)
{
    json_t *unfinished;
    int rc;

    if ((rc = cli_load_unfinished(&unfinished, state->store)) < 0)
        return rc;
    extend_awaited(state, unfinished, add_default_targets);

    /* Calculations come first, so that a workflow finds their results when it goes on. */
    if ((rc = run_batch(state, unfinished, BATCH_CALCULATIONS)) < 0)
        goto done;
    if ((rc = run_batch(state, unfinished, BATCH_WORKFLOWS)) < 0)
        goto done;

    *needs_another = any_awaited_is_attended(state, unfinished);
done:
    json_decref(unfinished);
    return rc;
}

static int run_rounds(wait_state *state)
{
    /* Only the first round chooses targets: what is started later is not waited for. */
    bool add_default_targets = state->targets.count == 0;
    int rc;

    for (;;) {
        bool needs_another = false;

        if ((rc = run_round(&needs_another, state, add_default_targets)) < 0)
            return rc;
        if (!needs_another)
            return PROV_OK;

        add_default_targets = false;
        nanosleep(&pause_between_rounds, NULL);
    }
}

/* List one target. If it did not succeed, say why and set *any_failed. */
static int report_ending(bool *any_failed, cli_listing *listing, prov_store *store, int64_t id)
{
    prov_node *node;
    int rc;

    if ((rc = prov_node_load_id(&node, store, id)) < 0)
        return rc;

    rc = cli_listing_add(node, listing);
    if (rc == PROV_OK && prov_node_exit_status(node) != 0) {
        const char *message;
        if (prov_node_get_str(&message, node, "exit_message") == PROV_OK)
            cli_tell("node %" PRId64 ": %s", id, message);
        *any_failed = true;
    }
    prov_node_free(node);
    return rc;
}

static int report_endings(bool *any_failed, const wait_state *state, bool json)
{
    cli_listing listing = {.json = json};
    int rc = PROV_OK;

    if (state->targets.count == 0)
        cli_tell("there is nothing to wait for");

    for (size_t i = 0; i < state->targets.count; i++) {
        if ((rc = report_ending(any_failed, &listing, state->store, state->targets.items[i])) < 0)
            break;
    }
    return cli_listing_finish(&listing, rc);
}

/* Returns the command's result. */
static int wait_and_report(wait_state *state, const cli_call *call)
{
    bool any_failed = false;
    int rc;

    for (size_t i = 0; i < call->argument_count; i++) {
        if ((rc = add_named_target(state, call->arguments[i])) < 0)
            return rc;
    }

    /* Even after an error, the user is shown how each target stands. */
    if (run_rounds(state) < 0) {
        cli_tell("%s", prov_error_message());
        any_failed = true;
    }

    if ((rc = report_endings(&any_failed, state, call->json)) < 0)
        return rc;
    return any_failed ? CLI_EXIT_FAILURE : CLI_EXIT_SUCCESS;
}

static int run_wait(cli_call *call)
{
    wait_state state = {.store = call->store, .awaited = cli_require(json_object())};

    int result = wait_and_report(&state, call);
    cli_ids_clear(&state.targets);
    json_decref(state.awaited);
    return result;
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
    .arguments = {{.name = "NODE",
                   .help = "Only this process and all that it called",
                   .optional = true,
                   .repeats = true}},
    .json = "Print an array of the processes, as 'show' describes them",
    .examples = {{.line = "prov wait", .help = "Collect yesterday's jobs"}},
    .needs = CLI_STORE_UPDATE,
    .run = run_wait,
};
