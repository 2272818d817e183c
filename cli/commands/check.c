#include "table.h"

static int check(cli_call *call)
{
    cli_call line = {0};
    int rc = cli_parse(&line, call->arguments);
    if (rc == PROV_OK && line.command)
        rc = cli_check(&line);
    else if (rc == PROV_OK && line.argument_count)
        rc = cli_unknown_command(line.arguments);
    cli_call_release(&line);
    return rc;
}

/* Lets the tests check every example in the table, also those that need a cluster. */
const cli_command command_check = {
    .name = "__check",
    .summary = "Parse a command line, and do not run it",
    .arguments = {{"WORD", "The words after 'prov'", .repeats = true}},
    .stops_at_argument = true,
    .run = check,
};
