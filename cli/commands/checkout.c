#include "print.h"

static int checkout_node(cli_call *call, prov_node *node)
{
    const char *folder = call->argument_count > 1 ? call->arguments[1] : ".";
    const char *name = cli_value(call, "out");
    prov_node *output = NULL;
    int rc = name ? cli_load_output(&output, node, name) : PROV_OK;
    if (rc == PROV_OK)
        rc = prov_node_checkout(output ? output : node, cli_value(call, "only"), folder,
                                cli_flag(call, "replace") ? PROV_CHECKOUT_REPLACE : 0);
    prov_node_free(output);
    return rc;
}

static int checkout(cli_call *call)
{
    /* Only replacing writes to the store: it saves what it replaces. */
    int rc = cli_open_store(call,
                            cli_flag(call, "replace") ? PROV_STORE_EXISTING : PROV_STORE_READ_ONLY);
    return rc < 0 ? rc : cli_with_node(call, checkout_node);
}

static const cli_option options[] = {
    {.name = "out",
     .letter = 'o',
     .value = "NAME",
     .help = "Of a process, write the output with this label or path"},
    {.name = "only", .value = "NAME", .help = "Only this file or subfolder of the node"},
    {.name = "replace", .help = "Replace files that differ, after saving them in the store"},
    {0},
};

const cli_command command_checkout = {
    .name = "checkout",
    .purpose = CLI_LOOK,
    .summary = "Write a node's files into a folder",
    .description = "Files, links, empty folders and execute bits come back exactly. What already "
                   "matches is left alone. If something else is in the way, nothing is written, "
                   "unless --replace is given.\n"
                   "A command's own files are its inputs, as they were when it ran. --out gives "
                   "one of its results instead.",
    .arguments = {{"NODE", CLI_NODE_HELP},
                  {"DIR", "Where to write; by default the current folder", .optional = true}},
    .options = options,
    .examples = {{"prov checkout 1 old", "Write the files of node 1 into old/"},
                 {"prov checkout last old -o cu.log", "Write a result of the newest run there"}},
    .run = checkout,
};
