/* Names for programs on computers. */
#include "print.h"

static int add_code(cli_call *call)
{
    prov_node *code;
    int rc;
    if ((rc = prov_code_new(&code, call->store, call->arguments[1], cli_value(call, "computer"),
                            cli_value(call, "code-id"))) == PROV_OK &&
        (rc = prov_node_set_label(code, call->arguments[0])) == PROV_OK)
        rc = prov_node_store(code);
    prov_node_free(code);
    return rc;
}

static const cli_option code_options[] = {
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
    .arguments = {{"NAME", "What to call it; the newest code of a name is the one used"},
                  {"PROGRAM", "A path, or a name on PATH"}},
    .options = code_options,
    .examples = {{"prov code add pw pw.x --computer scratch", "Run pw.x on that computer"}},
    .needs = CLI_STORE_CREATE,
    .run = add_code,
};

static int add_if_named(prov_node *code, void *listing)
{
    return *prov_node_label(code) ? cli_listing_add(code, listing) : PROV_OK;
}

static int list_codes(cli_call *call)
{
    prov_filter filter = PROV_FILTER_INIT;
    cli_listing listing = {.json = call->json};
    filter.type = "data.code";
    return cli_listing_finish(&listing,
                              prov_store_each_node(call->store, &filter, add_if_named, &listing));
}

const cli_command command_code_list = {
    .name = "code list",
    .purpose = CLI_CONNECT,
    .summary = "List the codes that have names",
    .description = "A code is a data node, and its name is its label.",
    .json = "Print an array of nodes, as 'show' describes them",
    .examples = {{"prov code list", "See what code=NAME can be"}},
    .needs = CLI_STORE_READ,
    .run = list_codes,
};
