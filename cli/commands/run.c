/* prov run: running a command through the cache.
 *
 * To give it more options, define a cli_group whose `apply` fills in the prov_command that it gets
 * as its target, and name that in `groups` below. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <prov/command.h>
#include <prov/explain.h>
#include <prov/json.h>
#include <prov/node.h>
#include <prov/process.h>
#include <prov/store.h>

#include "command.h"
#include "guard.h"
#include "jobs.h"
#include "json_read.h"
#include "nodes.h"
#include "options.h"
#include "print/differences.h"
#include "print/json.h"
#include "print/messages.h"
#include "print/phrases.h"
#include "print/text.h"
#include "require.h"
#include "store.h"

/* The low statuses belong to the command. These are the ones that env and timeout use. */
enum {
    STATUS_OWN_FAILURE = 125,
    STATUS_CANNOT_EXECUTE = 126,
    STATUS_NOT_FOUND = 127
};

#define STATUS_MAX         255
#define DIFFERENCES_INDENT 2
#define GAPS_SIZE          2048

static int apply_key_options(const cli_call *call, void *target)
{
    prov_command *command = target;

    command->inputs = cli_values(call, "in");
    command->stdin_path = cli_value(call, "stdin");
    command->env = cli_values(call, "env");
    command->secrets = cli_values(call, "secret");
    command->params = cli_values(call, "param");
    command->unkeyed = cli_values(call, "unkeyed");
    command->runtime = cli_values(call, "runtime");
    command->tools = cli_values(call, "tool");
    command->code_id = cli_value(call, "code-id");
    return PROV_OK;
}

static const cli_option key_options[] = {
    {.name = "in",
     .letter = 'i',
     .value = "PATH",
     .repeats = true,
     .help = "An input file, folder or glob; '!PATTERN' leaves some out"},
    {.name = "stdin",
     .value = "FILE",
     .help = "Hash this file and feed it to the command; - reads a pipe"},
    {.name = "env",
     .value = "NAME[=VALUE]",
     .repeats = true,
     .help = "Hash an environment variable, and set it if a value is given"},
    {.name = "secret",
     .value = "NAME[=VALUE]",
     .repeats = true,
     .help = "As --env, but never stored or shown; replaces {{NAME}}"},
    {.name = "param",
     .value = "NAME=VALUE",
     .repeats = true,
     .help = "A hashed value that can be queried; replaces {{NAME}}"},
    {.name = "unkeyed",
     .value = "NAME=VALUE",
     .repeats = true,
     .help = "A value that is recorded and exported but not hashed; replaces {{NAME}}"},
    {.name = "runtime",
     .value = "LINE",
     .repeats = true,
     .help = "Hash the output of a shell line, such as 'python3 --version'"},
    {.name = "tool",
     .value = "PROGRAM",
     .repeats = true,
     .help = "Hash a program that the command calls"},
    {.name = "code-id", .value = "TEXT", .help = "Hash this in place of the program's identity"},
    {0},
};

static const cli_group key_group = {
    .title = "What the result depends on",
    .options = key_options,
    .apply = apply_key_options,
};

/* Mark each status of a list such as "1,3". */
static int mark_statuses(bool marked[STATUS_MAX + 1], const char *list)
{
    const char *item = list;

    for (;;) {
        char *end;
        long status = strtol(item, &end, 10);
        bool is_number = end != item && (*end == ',' || *end == '\0');
        if (!is_number || status < 0 || status > STATUS_MAX)
            return cli_usage_error("--ok-status needs numbers from 0 to %d, not '%s'", STATUS_MAX,
                                   list);

        marked[status] = true;
        if (*end == '\0')
            return PROV_OK;
        item = end + 1;
    }
}

static int apply_result_options(const cli_call *call, void *target)
{
    prov_command *command = target;
    bool marked[STATUS_MAX + 1] = {false};
    int rc;

    for (const char *const *list = cli_values(call, "ok-status"); *list; list++) {
        if ((rc = mark_statuses(marked, *list)) < 0)
            return rc;
    }

    /* The command borrows this list, so it is static. It ends with 0, which is always accepted. */
    static int ok_statuses[STATUS_MAX + 1];
    size_t count = 0;
    for (int status = 1; status <= STATUS_MAX; status++) {
        if (marked[status])
            ok_statuses[count++] = status;
    }

    command->ok_statuses = ok_statuses;
    command->outputs = cli_values(call, "out");
    return PROV_OK;
}

static const cli_option result_options[] = {
    {.name = "out",
     .letter = 'o',
     .value = "PATH",
     .repeats = true,
     .help = "A file or folder that the command makes, which a hit restores"},
    {.name = "ok-status",
     .value = "N[,N]...",
     .repeats = true,
     .help = "Cache a run that ends with this status too"},
    {0},
};

static const cli_group result_group = {
    .title = "What the result is",
    .options = result_options,
    .apply = apply_result_options,
};

static int print_forecast(const cli_call *call, const json_t *forecast)
{
    if (call->json)
        return cli_print_json(forecast);

    if (cli_json_flag(forecast, "hit"))
        cli_put(CLI_GOOD, "would hit: ");
    else
        cli_put(CLI_WARN, "would miss: ");
    cli_line("%s", cli_json_text(forecast, "message"));
    cli_print_differences(json_object_get(forecast, "differences"), DIFFERENCES_INDENT);
    return PROV_OK;
}

static int preview(const cli_call *call, prov_process *process)
{
    char *text;
    json_t *forecast;
    int rc;

    if ((rc = prov_process_preview(&text, process, NULL)) < 0)
        return rc;
    if ((rc = cli_json_adopt(&forecast, text)) < 0)
        return rc;

    rc = print_forecast(call, forecast);
    json_decref(forecast);
    return rc;
}

static int preview_without_store(const cli_call *call)
{
    /* clang-format off */
    json_t *forecast = cli_require(json_pack("{sb sn sf ss ss sn s[] sn sn s[] s[] sb}",
                                             "hit", false,
                                             "source",
                                             "seconds_saved", 0.0,
                                             "reason", "new",
                                             "message", "there is no store yet",
                                             "nearest",
                                             "differences",
                                             "not_cached",
                                             "not_watched",
                                             "logs",
                                             "accepted",
                                             "up_to_date", false));
    /* clang-format on */

    int rc = print_forecast(call, forecast);
    json_decref(forecast);
    return rc;
}

/* The end of the line on a hit or a miss: what was not seen, and what a hit leaves out. */
static void describe_gaps(char *out, size_t capacity, const json_t *why)
{
    const char *not_watched = cli_json_text(why, "not_watched");
    const json_t *logs = json_object_get(why, "logs");
    const char *log = json_string_value(json_array_get(logs, 0));
    const char *more = json_array_size(logs) > 1 ? " and others" : "";

    *out = '\0';
    if (*not_watched)
        snprintf(out, capacity, "; not fully watched: %s", not_watched);

    size_t length = strlen(out);
    if (log && cli_json_flag(why, "hit"))
        snprintf(out + length, capacity - length, "; adds nothing to the log '%s'%s", log, more);
}

/* Say whether the run was a hit, and why. */
static int tell_outcome(prov_process *process)
{
    char *text;
    json_t *why;
    int rc;

    if ((rc = prov_node_why(&text, prov_process_node(process))) < 0)
        return rc;
    if ((rc = cli_json_adopt(&why, text)) < 0)
        return rc;

    const char *message = cli_json_text(why, "message");
    const char *not_cached = cli_json_text(why, "not_cached");
    double seconds_saved = cli_json_number(why, "seconds_saved");
    char gaps[GAPS_SIZE];

    describe_gaps(gaps, sizeof gaps, why);
    if (prov_process_was_hit(process))
        cli_tell("hit: %s, saving %s%s", message, cli_duration(seconds_saved).text, gaps);
    else if (*not_cached && strstr(message, not_cached))
        cli_tell("miss: not cached, as before: %s", not_cached);
    else if (*not_cached)
        cli_tell("miss: %s; not cached: %s", message, not_cached);
    else
        cli_tell("miss: %s%s", message, gaps);

    json_decref(why);
    return PROV_OK;
}

/* Returns the command's exit status, or an error. */
static int execute(const cli_call *call, prov_process *process)
{
    int rc = prov_process_run(process, NULL);
    if (rc == PROV_EPENDING)
        return cli_report_detached(call, prov_process_node(process));
    if (rc < 0)
        return rc;

    /* The command's status stands even if the outcome cannot be explained. */
    bool must_tell =
        !cli_flag(call, "quiet") || cli_rests_on_acceptance(prov_process_node(process));
    if (must_tell && tell_outcome(process) < 0)
        cli_tell("%s", prov_error_message());
    return prov_command_status(process);
}

/* The caller frees *out, even after a failure. */
static int new_process(prov_process **out, const cli_call *call, const prov_command *command)
{
    const char *label = cli_value(call, "label");
    int rc;

    if ((rc = prov_command_new(out, call->store, command)) < 0)
        return rc;
    if (label) {
        if ((rc = prov_node_set_label(prov_process_node(*out), label)) < 0)
            return rc;
    }
    if (cli_flag(call, "no-cache")) {
        if ((rc = prov_process_disable_cache(*out)) < 0)
            return rc;
    }
    return cli_set_up_job(*out, call);
}

/* On Ctrl-C, a shell leaves a loop only if its child dies of the signal. An exit with the same
 * status is not enough. */
static void die_of_interrupt(cli_call *call)
{
    prov_store_close(call->store);
    call->store = NULL;

    if (signal(SIGINT, SIG_DFL) != SIG_IGN)
        raise(SIGINT);
}

/* Returns the command's exit status, or an error. It does not return after Ctrl-C. */
static int execute_or_preview(cli_call *call, const prov_command *command)
{
    prov_process *process = NULL;
    int rc;

    if ((rc = new_process(&process, call, command)) < 0) {
        prov_process_free(process);
        return rc;
    }

    int result;
    if (cli_flag(call, "dry-run"))
        result = preview(call, process);
    else
        result = execute(call, process);

    bool interrupted = result == CLI_EXIT_SIGNAL_BASE + SIGINT &&
                       prov_node_state(prov_process_node(process)) == PROV_STATE_KILLED;
    prov_process_free(process);
    if (interrupted)
        die_of_interrupt(call);
    return result;
}

static int check_options(const cli_call *call)
{
    if (call->json && !cli_flag(call, "dry-run"))
        return cli_usage_error("--json needs --dry-run, as standard output is the command's; "
                               "afterwards, use 'prov why last --json'");

    bool has_job_options = cli_flag(call, "detach") || cli_flag(call, "option");
    if (has_job_options && !cli_flag(call, "on"))
        return cli_usage_error("--detach and --option are for a job; name its computer with --on");
    return PROV_OK;
}

static int run_run(cli_call *call)
{
    int rc;

    if ((rc = check_options(call)) < 0)
        return rc;
    if (cli_flag(call, "quiet"))
        cli_hide_progress();

    prov_command command = {
        PROV_COMMAND_INIT,
        .arguments = call->arguments,
        .computer = cli_value(call, "on"),
        .flags = PROV_COMMAND_ECHO | PROV_COMMAND_INHERIT_STDIN | PROV_COMMAND_FORWARD_SIGNALS,
    };
    if ((rc = cli_apply_groups(call, &command)) < 0)
        return rc;

    /* A dry run must not make a store, as that would also fix where the project's top is. */
    bool dry_run = cli_flag(call, "dry-run");
    rc = cli_open_store(call, dry_run ? PROV_STORE_EXISTING | PROV_STORE_NO_UPGRADE : 0);
    if (rc == PROV_ENOTFOUND && dry_run)
        return preview_without_store(call);
    if (rc < 0)
        return rc;

    int result = execute_or_preview(call, &command);
    if (result == PROV_ENOPROGRAM || result == PROV_ENOEXEC) {
        cli_tell("%s", prov_error_message());
        return result == PROV_ENOPROGRAM ? STATUS_NOT_FOUND : STATUS_CANNOT_EXECUTE;
    }
    return result;
}

static const cli_option options[] = {
    {.name = "on",
     .value = "COMPUTER",
     .help = "Send the inputs there, run it as a job, and fetch the outputs"},
    CLI_DETACH_OPTION,
    {.name = "no-cache", .help = "Run even if there is a result; the new one is still kept"},
    {.name = "dry-run", .letter = 'n', .help = "Say whether it would hit, or why not, and stop"},
    {.name = "quiet", .letter = 'q', .help = "Print no progress, and no line on hit or miss"},
    {.name = "label", .letter = 'l', .value = "TEXT", .help = "Label the run; this is not hashed"},
    {0},
};

const cli_command command_run = {
    .name = "run",
    .purpose = CLI_RUN,
    .summary = "Run a command, or replay it if nothing has changed",
    .description =
        "It watches the command, and serves an earlier result only while all that the run used is "
        "unchanged: its arguments, programs, files and variables. Nothing needs to be declared. "
        "The clock, random numbers and the network are not seen.\n"
        "A hit replays the output and restores the files that the run wrote. One line on standard "
        "error gives the time saved, or the reason for a miss; 'prov why last' says more.\n"
        "The exit status is the command's own; or 125 if prov itself fails, 126 if the program "
        "cannot be executed, and 127 if it is not found.",
    .arguments = {{.name = "PROGRAM", .help = "What to run; prov's own options end here"},
                  {.name = "ARGUMENT",
                   .help = "Passed to it, with no shell",
                   .optional = true,
                   .repeats = true}},
    .options = options,
    .groups = {&key_group, &result_group, &cli_guard_group, &cli_job_group},
    .json = "With --dry-run, print what 'why' would, and up_to_date",
    .examples = {{.line = "prov run python3 fit.py",
                  .help = "Its modules, its data and what it writes are found by watching"},
                 {.line = "prov run -o cu.log -- lmp -in in.cu -log cu.log",
                  .help = "A declared output is cleared first, and is kept whatever its size"},
                 {.line = "prov run --unkeyed N=4 -- mpirun -np {{N}} pw.x -in si.in",
                  .help = "Change the process count without losing the result"}},
    .failure_status = STATUS_OWN_FAILURE,
    .stops_at_argument = true,
    .run = run_run,
};
