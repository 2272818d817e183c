/* prov code: names for programs on computers. */
#include "command.h"
#include "options.h"
#include "print/listing.h"

static int run_code_add(cli_call *call)
{
    const char *name = call->arguments[0];
    const char *program = call->arguments[1];
    const char *computer = cli_value(call, "computer");
    const char *code_id = cli_value(call, "code-id");
    prov_node *code = NULL;
    int rc;

    if ((rc = prov_code_new(&code, call->store, program, computer, code_id)) < 0)
        goto done;
    if ((rc = prov_node_set_label(code, name)) < 0)
        goto done;
    rc = prov_node_store(code);
done:
    prov_node_free(code);
    return rc;
}

static const cli_option add_options[] = {
    {.name = "computer",
     .value = "COMPUTER",
     .help = "Where it is installed; this machine by default"},
    {.name = "code-id", .value = "TEXT", .help = "Hash this in place of the program's identity"},
    {0},
};

const cli_command command_code_add = {
    .name = "code add",
    .purpose = CLI_CONNECT,
    .summary = "Give a name to a program on a computer",
    .description =
        "A launch then takes code=NAME. A local program needs no name: give its path instead.",
    .arguments = {{.name = "NAME",
                   .help = "What to call it; the newest code of a name is the one used"},
                  {.name = "PROGRAM", .help = "A path, or a name on PATH"}},
    .options = add_options,
    .examples = {{.line = "prov code add pw pw.x --computer scratch",
                  .help = "Run pw.x on that computer"}},
    .needs = CLI_STORE_CREATE,
    .run = run_code_add,
};

static int list_if_named(prov_node *code, void *listing)
{
    if (*prov_node_label(code) == '\0')
        return PROV_OK;
    return cli_listing_add(code, listing);
}

static int run_code_list(cli_call *call)
{
    prov_filter filter = PROV_FILTER_INIT;
    filter.type = "data.code";

    cli_listing listing = {.json = call->json};
    int rc = prov_store_each_node(call->store, &filter, list_if_named, &listing);
    return cli_listing_finish(&listing, rc);
}

const cli_command command_code_list = {
    .name = "code list",
    .purpose = CLI_CONNECT,
    .summary = "List the codes that have names",
    .description = "A code is a data node, and its name is its label.",
    .json = "Print an array of nodes, as 'show' describes them",
    .examples = {{.line = "prov code list", .help = "See what code=NAME can be"}},
    .needs = CLI_STORE_READ,
    .run = run_code_list,
};
