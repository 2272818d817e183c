/* prov kill: stopping processes. */
#include "command.h"
#include "nodes.h"
#include "print/listing.h"
#include "print/messages.h"

/* Kill one process with all that it called, and list those that were stopped. */
static int kill_named(cli_listing *stopped, prov_store *store, const char *name)
{
    prov_node *node;
    int rc;

    if ((rc = cli_load_process(&node, store, name)) < 0)
        return rc;
    rc = prov_node_kill(node, cli_listing_add, stopped);
    prov_node_free(node);
    return rc;
}

static int run_kill(cli_call *call)
{
    cli_listing stopped = {.json = call->json};
    int rc = PROV_OK;

    for (size_t i = 0; i < call->argument_count; i++) {
        if ((rc = kill_named(&stopped, call->store, call->arguments[i])) < 0)
            break;
    }
    if (rc == PROV_OK && stopped.count == 0)
        cli_tell("nothing to kill: that has ended already");
    return cli_listing_finish(&stopped, rc);
}

const cli_command command_kill = {
    .name = "kill",
    .purpose = CLI_RUN,
    .summary = "Stop a process and all that it called",
    .description = "Cancels their jobs, ends their commands, and records them as killed. A C "
                   "function runs to its end, and its result is dropped.",
    .arguments = {{.name = "NODE", .help = CLI_NODE_HELP, .repeats = true}},
    .json = "Print an array of the processes that were stopped",
    .examples = {{.line = "prov kill 12", .help = "Stop a workflow with its jobs"}},
    .needs = CLI_STORE_UPDATE,
    .run = run_kill,
};
