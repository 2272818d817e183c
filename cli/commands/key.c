/* The keys that sign shared results. */
#include "print.h"

static int show(cli_call *call)
{
    char key[PROV_KEY_SIZE];
    int rc = prov_key_show(key);

    if (rc == PROV_OK)
        cli_line(call->json ? "{\"key\": \"%s\"}" : "%s", key);
    return rc;
}

const cli_command command_key_show = {
    .name = "key show",
    .purpose = CLI_CONNECT,
    .summary = "Print your public key, for others to trust",
    .description = "The pair is made on first use, in ~/.config/prov. You always trust your own.",
    .json = "Print {key}",
    .examples = {{"prov key show", "Send this to your group"}},
    .run = show,
};

static int trust(cli_call *call)
{
    return prov_key_trust(call->arguments[0], cli_value(call, "name"));
}

static const cli_option trust_options[] = {
    {.name = "name", .value = "TEXT", .help = "A reminder of whose it is"}, {0}};

const cli_command command_key_trust = {
    .name = "key trust",
    .purpose = CLI_CONNECT,
    .summary = "Serve the results that a key signs",
    .description = "This holds in all your stores. Its owner can then give you any output for any "
                   "calculation, so get the key from them, and not from the remote.",
    .arguments = {{"KEY", "What 'prov key show' prints for its owner"}},
    .options = trust_options,
    .examples = {{"prov key trust 'KEY' --name ci", "Use what the group's CI computes"}},
    .run = trust,
};

static int distrust(cli_call *call)
{
    return prov_key_distrust(call->arguments[0]);
}

const cli_command command_key_distrust = {
    .name = "key distrust",
    .purpose = CLI_CONNECT,
    .summary = "Stop serving the results that a key signs",
    .description = "That includes those that were fetched already.",
    .arguments = {{"KEY", "One that 'prov key list' shows"}},
    .examples = {{"prov key distrust 'KEY'", "After that key has leaked"}},
    .run = distrust,
};

static int list(cli_call *call)
{
    char *text;
    int rc = prov_key_list(&text);

    return rc < 0 ? rc : cli_print_listed(call, text, (const char *[]){"key", "name", NULL});
}

const cli_command command_key_list = {
    .name = "key list",
    .purpose = CLI_CONNECT,
    .summary = "List the keys that you trust",
    .json = "Print an array of {key, name}",
    .examples = {{"prov key list", "See whose results you are served"}},
    .run = list,
};
