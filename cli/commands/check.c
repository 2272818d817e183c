/* prov __check, which lets the tests check every example in the command table, also those that
 * need a cluster. */
#include "command.h"
#include "parse.h"
#include "table.h"

static int check_line(cli_call *line, const char *const *words)
{
    int rc;

    if ((rc = cli_parse(line, words)) < 0)
        return rc;
    if (line->command)
        return cli_check(line);
    if (line->argument_count > 0)
        return cli_unknown_command(line->arguments);
    return PROV_OK;
}

static int run_check(cli_call *call)
{
    cli_call line = {0};

    int rc = check_line(&line, call->arguments);
    cli_call_release(&line);
    return rc;
}

const cli_command command_check = {
    .name = "__check",
    .summary = "Parse a command line, and do not run it",
    .arguments = {{.name = "WORD", .help = "The words after 'prov'", .repeats = true}},
    .stops_at_argument = true,
    .run = run_check,
};
