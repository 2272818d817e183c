/* prov key: the keys that sign shared results. */
#include "command.h"
#include "options.h"
#include "print/records.h"
#include "print/text.h"

static int run_key_show(cli_call *call)
{
    char key[PROV_KEY_SIZE];
    int rc;

    if ((rc = prov_key_show(key)) < 0)
        return rc;

    if (call->json)
        cli_line("{\"key\": \"%s\"}", key);
    else
        cli_line("%s", key);
    return PROV_OK;
}

const cli_command command_key_show = {
    .name = "key show",
    .purpose = CLI_CONNECT,
    .summary = "Print your public key, for others to trust",
    .description = "The pair is made on first use, in ~/.config/prov. You always trust your own.",
    .json = "Print {key}",
    .examples = {{.line = "prov key show", .help = "Send this to your group"}},
    .run = run_key_show,
};

static int run_key_trust(cli_call *call)
{
    return prov_key_trust(call->arguments[0], cli_value(call, "name"));
}

static const cli_option trust_options[] = {
    {.name = "name", .value = "TEXT", .help = "A reminder of whose it is"},
    {0},
};

const cli_command command_key_trust = {
    .name = "key trust",
    .purpose = CLI_CONNECT,
    .summary = "Serve the results that a key signs",
    .description = "This holds in all your stores. Its owner can then give you any output for any "
                   "calculation, so get the key from them, and not from the remote.",
    .arguments = {{.name = "KEY", .help = "What 'prov key show' prints for its owner"}},
    .options = trust_options,
    .examples = {{.line = "prov key trust 'KEY' --name ci",
                  .help = "Use what the group's CI computes"}},
    .run = run_key_trust,
};

static int run_key_distrust(cli_call *call)
{
    return prov_key_distrust(call->arguments[0]);
}

const cli_command command_key_distrust = {
    .name = "key distrust",
    .purpose = CLI_CONNECT,
    .summary = "Stop serving the results that a key signs",
    .description = "That includes those that were fetched already.",
    .arguments = {{.name = "KEY", .help = "One that 'prov key list' shows"}},
    .examples = {{.line = "prov key distrust 'KEY'", .help = "After that key has leaked"}},
    .run = run_key_distrust,
};

static int run_key_list(cli_call *call)
{
    static const char *const columns[] = {"key", "name", NULL};
    char *text;
    int rc;

    if ((rc = prov_key_list(&text)) < 0)
        return rc;
    return cli_print_listed(call, text, columns);
}

const cli_command command_key_list = {
    .name = "key list",
    .purpose = CLI_CONNECT,
    .summary = "List the keys that you trust",
    .json = "Print an array of {key, name}",
    .examples = {{.line = "prov key list", .help = "See whose results you are served"}},
    .run = run_key_list,
};
