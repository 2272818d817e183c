/* prov checkout: writing a node's files into a folder. */
#include <stdlib.h>
#include <sys/stat.h>

#include "command.h"
#include "format.h"
#include "nodes.h"
#include "options.h"
#include "store.h"

static bool is_folder(const char *path)
{
    struct stat status;

    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

/* Add this command's own remedy to the library's message. */
static int add_remedy(int code, const char *remedy)
{
    char *message = cli_format("%s", prov_error_message());

    int rc = prov_error_set(code, "%s, %s", message, remedy);
    free(message);
    return rc;
}

static int write_files(const cli_call *call, prov_node *node)
{
    const char *folder = call->argument_count > 1 ? call->arguments[1] : ".";
    unsigned flags = cli_flag(call, "replace") ? PROV_CHECKOUT_REPLACE : 0;

    int rc = prov_node_checkout(node, cli_value(call, "only"), folder, flags);
    if (rc == PROV_EEXISTS && flags == 0 && is_folder(folder))
        return add_remedy(rc, "or give --replace");
    if (rc == PROV_ENOTFOUND && prov_node_kind(node) != PROV_DATA)
        return add_remedy(rc, "and for an output of it, give --out NAME");
    return rc;
}

static int check_out_node(cli_call *call, prov_node *node)
{
    const char *output_name = cli_value(call, "out");
    if (!output_name)
        return write_files(call, node);

    prov_node *output;
    int rc;
    if ((rc = cli_load_output(&output, node, output_name)) < 0)
        return rc;
    rc = write_files(call, output);
    prov_node_free(output);
    return rc;
}

static int run_checkout(cli_call *call)
{
    int rc;

    /* Only replacing writes to the store: it saves what it replaces. */
    if ((rc = cli_open_existing_store(call, cli_flag(call, "replace"))) < 0)
        return rc;
    if (cli_flag(call, "out"))
        return cli_with_process(call, check_out_node);
    return cli_with_node(call, check_out_node);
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
    .arguments = {{.name = "NODE", .help = CLI_NODE_HELP},
                  {.name = "DIR",
                   .help = "Where to write; by default the current folder",
                   .optional = true}},
    .options = options,
    .examples = {{.line = "prov checkout 1 old", .help = "Write the files of node 1 into old/"},
                 {.line = "prov checkout last old -o cu.log",
                  .help = "Write a result of the newest run there"}},
    .run = run_checkout,
};
