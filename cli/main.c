/* The prov command: parse, open the store, dispatch, and turn the result into an exit status. */
#include "print.h"
#include "table.h"

#include <signal.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    STATUS_FAILURE = 1,
    STATUS_USAGE = 2,
    STATUS_CLOSED_PIPE = 128 + SIGPIPE
};

static int failure_status = STATUS_FAILURE;

void *cli_require(void *memory)
{
    if (!memory) {
        fputs("prov: out of memory\n", stderr);
        exit(failure_status);
    }
    return memory;
}

int cli_open_store_at(cli_call *call, const char *path, unsigned flags)
{
    prov_store_options options = PROV_STORE_OPTIONS_INIT;
    options.flags = flags | PROV_STORE_DEFER_SIGNALS;
    options.notice = cli_show_notice;
    options.progress = cli_show_progress;
    return prov_store_open(&call->store, path, &options);
}

int cli_open_store(cli_call *call, unsigned flags)
{
    const char *path = cli_value(call, "store");
    if (path && !*path)
        return cli_usage_error("--store is empty; name a folder");
    return cli_open_store_at(call, path, flags);
}

static bool asks_for_help(const char *word)
{
    return word && (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0);
}

static int run_without_command(const cli_call *call)
{
    const char *const *words = call->arguments;
    if (!words[0]) {
        int rc = cli_print_help(words);
        return rc < 0 || cli_flag(call, "help") ? rc : STATUS_USAGE;
    }
    if (cli_is_family(words[0]) && (cli_flag(call, "help") || asks_for_help(words[1])))
        return cli_print_help((const char *[]){words[0], NULL});
    return cli_unknown_command(words);
}

static int dispatch(cli_call *call)
{
    static const unsigned store_flags[] = {
        [CLI_STORE_READ] = PROV_STORE_READ_ONLY,
        [CLI_STORE_UPDATE] = PROV_STORE_EXISTING,
        [CLI_STORE_CREATE] = 0,
    };
    const cli_command *command = call->command;
    if (cli_flag(call, "version")) {
        cli_line("prov %s", prov_version());
        return PROV_OK;
    }
    if (!command)
        return run_without_command(call);
    if (cli_flag(call, "help")) {
        cli_print_command_help(command);
        return PROV_OK;
    }

    int rc = cli_check(call);
    if (rc == PROV_OK && command->needs != CLI_STORE_NONE)
        rc = cli_open_store(call, store_flags[command->needs]);
    return rc < 0 ? rc : command->run(call);
}

static int exit_status(const cli_command *command, int rc)
{
    if (rc >= 0 && cli_flush() < 0)
        rc = PROV_EIO;
    if (rc >= 0)
        return rc;
    if (rc == PROV_EIO && cli_reader_left())
        return STATUS_CLOSED_PIPE;
    cli_tell("%s", prov_error_message());
    if (rc != CLI_EUSAGE)
        return failure_status;
    fprintf(stderr, "Try 'prov help%s%s'.\n", command ? " " : "", command ? command->name : "");
    return failure_status == STATUS_FAILURE ? STATUS_USAGE : failure_status;
}

int main(int argc, char **argv)
{
    /* Keeping statistics would put one lock on every allocation of every thread. */
    sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0);

    cli_call call = {0};
    int rc = cli_parse(&call, (const char *const *)argv + (argc > 0));
    if (call.command && call.command->failure_status)
        failure_status = call.command->failure_status;
    int status = exit_status(call.command, rc < 0 ? rc : dispatch(&call));
    cli_call_release(&call);
    return status;
}
