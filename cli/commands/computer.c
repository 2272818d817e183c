/* Where jobs run, and what they run. */
#include "print.h"

#include <inttypes.h>
#include <stdlib.h>

static int check_plugin(const char *name)
{
    char *text = NULL;
    int rc = name ? prov_plugin_describe(&text, name) : PROV_OK;
    prov_free(text);
    return rc;
}

static int add_computer(cli_call *call)
{
    prov_computer_options options = PROV_COMPUTER_OPTIONS_INIT;
    const char *work = cli_value(call, "work-dir");
    if (!work || *work != '/')
        return cli_usage_error("give --work-dir, the absolute path of a folder for the jobs");
    json_t *settings = json_pack("{ss ss* ss*}", "work_dir", work, "prepend",
                                 cli_value(call, "prepend"), "mpi", cli_value(call, "mpi"));
    if (!settings)
        return cli_usage_error("a computer's settings must be UTF-8 text");
    char *text = cli_json_inline(settings);
    options.settings = text;
    options.scheduler = cli_value(call, "scheduler");
    options.transport = cli_value(call, "transport");
    int rc;
    if ((rc = check_plugin(options.scheduler)) == PROV_OK &&
        (rc = check_plugin(options.transport)) == PROV_OK)
        rc = prov_computer_add(call->store, call->arguments[0], &options);
    json_decref(settings);
    free(text);
    return rc;
}

static const cli_option computer_options[] = {
    {.name = "work-dir", .value = "DIR", .help = "Where jobs run, each in a folder of its own"},
    {.name = "scheduler", .value = "NAME", .help = "A scheduler plugin; direct by default"},
    {.name = "transport", .value = "NAME", .help = "A transport plugin; local by default"},
    {.name = "prepend",
     .value = "LINE",
     .help = "Shell text to run before each code; this is hashed"},
    {.name = "mpi", .value = "LINE", .help = "The launcher; by default 'mpirun -np {{processes}}'"},
    {0},
};

const cli_command command_computer_add = {
    .name = "computer add",
    .purpose = CLI_CONNECT,
    .summary = "Set up a place to run jobs",
    .description = "A code without a computer runs on 'localhost', which needs no set-up and works "
                   "inside the store. "
                   "A job is served only by one that ran on the same computer.",
    .arguments = {{"NAME", "What to call it"}},
    .options = computer_options,
    .examples = {{"prov computer add scratch --work-dir /tmp/jobs", "Run jobs on a faster disk"}},
    .needs = CLI_STORE_CREATE,
    .run = add_computer,
};

static int list_computers(cli_call *call)
{
    char *text;
    json_t *computers;
    int rc;
    if ((rc = prov_computer_list(&text, call->store)) < 0 ||
        (rc = cli_json_adopt(&computers, text)) < 0)
        return rc;
    rc = cli_print_records(call, computers,
                           (const char *[]){"name", "transport", "scheduler", "uuid", NULL});
    json_decref(computers);
    return rc;
}

const cli_command command_computer_list = {
    .name = "computer list",
    .purpose = CLI_CONNECT,
    .summary = "List the computers",
    .description = "Only a computer's UUID and its prepended text enter the hash of a job.",
    .json = "Print an array of {uuid, name, host, description, scheduler, transport, settings}",
    .examples = {{"prov computer list --json", "See their settings too"}},
    .needs = CLI_STORE_READ,
    .run = list_computers,
};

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
