/* The prov command: parse, open the store, dispatch, and turn the result into an exit status. */
#include <signal.h>
#include <sqlite3.h>
#include <stdio.h>
#include <string.h>

#include "command.h"
#include "help.h"
#include "options.h"
#include "parse.h"
#include "print/messages.h"
#include "print/text.h"
#include "require.h"
#include "store.h"
#include "table.h"

/* The flags with which the store is opened, for each need but CLI_STORE_NONE. */
static const unsigned store_flags[] = {
    [CLI_STORE_READ] = PROV_STORE_READ_ONLY,
    [CLI_STORE_UPDATE] = PROV_STORE_EXISTING,
    [CLI_STORE_CREATE] = 0,
};

static bool is_help_option(const char *word)
{
    return word && (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0);
}

static int run_without_command(const cli_call *call)
{
    const char *const *words = call->arguments;
    bool wants_help = cli_flag(call, "help");
    int rc;

    if (!words[0]) {
        if ((rc = cli_print_help(words)) < 0)
            return rc;
        return wants_help ? CLI_EXIT_SUCCESS : CLI_EXIT_USAGE;
    }

    if (cli_is_family(words[0]) && (wants_help || is_help_option(words[1]))) {
        const char *const family[] = {words[0], NULL};
        return cli_print_help(family);
    }
    return cli_unknown_command(words);
}

/* Returns an exit status or an error, as a command's `run` does. */
static int dispatch(cli_call *call)
{
    const cli_command *command = call->command;
    int rc;

    if (cli_flag(call, "version")) {
        cli_line("prov %s", prov_version());
        return CLI_EXIT_SUCCESS;
    }
    if (!command)
        return run_without_command(call);
    if (cli_flag(call, "help")) {
        cli_print_command_help(command);
        return CLI_EXIT_SUCCESS;
    }

    if ((rc = cli_check(call)) < 0)
        return rc;
    if (command->needs != CLI_STORE_NONE) {
        if ((rc = cli_open_store(call, store_flags[command->needs])) < 0)
            return rc;
    }
    return command->run(call);
}

/* The status for a failure of `command`, which may be NULL: its own if it has one. */
static int failure_status(const cli_command *command, int usual_status)
{
    if (command && command->failure_status)
        return command->failure_status;
    return usual_status;
}

/* Tell the user of an error, and return the exit status for it. */
static int report_error(const cli_command *command, int error)
{
    /* A reader such as `head` may leave early. End in silence, as if by SIGPIPE. */
    if (error == PROV_EIO && cli_reader_left())
        return CLI_EXIT_SIGNAL_BASE + SIGPIPE;

    cli_tell("%s", prov_error_message());
    if (error != CLI_EUSAGE)
        return failure_status(command, CLI_EXIT_FAILURE);

    if (command)
        fprintf(stderr, "Try 'prov help %s'.\n", command->name);
    else
        fputs("Try 'prov help'.\n", stderr);
    return failure_status(command, CLI_EXIT_USAGE);
}

/* Parse and carry out the words after "prov", and return the exit status. */
static int run_command_line(cli_call *call, const char *const *words)
{
    int rc = cli_parse(call, words);
    cli_set_out_of_memory_status(failure_status(call->command, CLI_EXIT_FAILURE));
    if (rc < 0)
        return report_error(call->command, rc);

    int result = dispatch(call);
    if (result < 0)
        return report_error(call->command, result);

    if (cli_flush() < 0)
        return report_error(call->command, PROV_EIO);
    return result;
}

static void do_nothing(int signal)
{
    (void)signal;
}

/* A write past `ulimit -f` then fails with a message, and is cleaned up after. The signal is caught
 * and not ignored, as commands would inherit that. */
static void survive_file_size_limit(void)
{
    struct sigaction action;

    if (sigaction(SIGXFSZ, NULL, &action) == 0 && action.sa_handler == SIG_DFL)
        sigaction(SIGXFSZ, &(struct sigaction){.sa_handler = do_nothing}, NULL);
}

int main(int argc, char **argv)
{
    /* Keeping statistics would put one lock on every allocation of every thread. A bundled SQLite
     * is built without them. */
#ifndef PROV_BUNDLED
    sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0);
#endif

    survive_file_size_limit();

    /* A program can be started without even its own name. */
    char **words = argc > 0 ? argv + 1 : argv;

    cli_call call = {0};
    int status = run_command_line(&call, (const char *const *)words);
    cli_call_release(&call);
    return status;
}
