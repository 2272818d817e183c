/* prov run. To give it more options, define a cli_group whose `apply` fills in the prov_command
 * that it gets as its target, and name that in `groups` below. */
#include "jobs.h"
#include "print.h"

#include <prov/command.h>
#include <prov/explain.h>
#include <signal.h>
#include <stdlib.h>

enum {
    STATUS_OWN_FAILURE = 125,
    STATUS_CANNOT_EXECUTE = 126,
    STATUS_NOT_FOUND = 127,
    STATUS_MAX = 255
};

extern const cli_group cli_guard_group;

static int apply_key(const cli_call *call, void *target)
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
    .title = "What the result depends on", .options = key_options, .apply = apply_key};

/* Marks each status of a list such as "1,3". */
static int mark_statuses(bool marked[STATUS_MAX + 1], const char *list)
{
    for (const char *at = list;;) {
        char *end;
        long status = strtol(at, &end, 10);
        if (end == at || (*end && *end != ',') || status < 0 || status > STATUS_MAX)
            return cli_usage_error("--ok-status needs numbers from 0 to %d, not '%s'", STATUS_MAX,
                                   list);
        marked[status] = true;
        if (!*end)
            return PROV_OK;
        at = end + 1;
    }
}

static int apply_result(const cli_call *call, void *target)
{
    static int statuses[STATUS_MAX + 1];
    bool marked[STATUS_MAX + 1] = {false};
    prov_command *command = target;
    command->outputs = cli_values(call, "out");
    command->ok_statuses = statuses;

    int rc = PROV_OK;
    for (const char *const *list = cli_values(call, "ok-status"); rc == PROV_OK && *list; list++)
        rc = mark_statuses(marked, *list);
    for (int status = 1, count = 0; status <= STATUS_MAX; status++)
        if (marked[status])
            statuses[count++] = status;
    return rc;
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
    .title = "What the result is", .options = result_options, .apply = apply_result};

static int print_forecast(const cli_call *call, const json_t *answer)
{
    if (call->json)
        return cli_print_json(answer);
    bool hit = json_is_true(json_object_get(answer, "hit"));
    cli_put(hit ? CLI_GOOD : CLI_WARN, "would %s: ", hit ? "hit" : "miss");
    cli_line("%s", cli_json_text(answer, "message"));
    cli_print_differences(json_object_get(answer, "differences"), 2);
    return PROV_OK;
}

static int forecast(const cli_call *call, prov_process *process)
{
    char *text;
    json_t *answer;
    int rc;
    if ((rc = prov_process_preview(&text, process, NULL)) < 0 ||
        (rc = cli_json_adopt(&answer, text)) < 0)
        return rc;
    rc = print_forecast(call, answer);
    json_decref(answer);
    return rc;
}

/* A dry run must not make a store, as that would also fix where the project's top is. */
static int forecast_without_store(const cli_call *call)
{
    json_t *answer = cli_require(json_pack("{sb sn sf ss ss sn s[] sn sb}", "hit", false, "source",
                                           "seconds_saved", 0.0, "reason", "new", "message",
                                           "there is no store yet", "nearest", "differences",
                                           "not_cached", "up_to_date", false));
    int rc = print_forecast(call, answer);
    json_decref(answer);
    return rc;
}

/* The command's status stands even if no account of it can be given. */
static void tell_outcome(prov_process *process)
{
    char *text;
    json_t *answer;
    if (prov_node_why(&text, prov_process_node(process)) < 0 || cli_json_adopt(&answer, text) < 0) {
        cli_tell("%s", prov_error_message());
        return;
    }
    const char *withheld = cli_json_text(answer, "not_cached");
    if (prov_process_was_hit(process))
        cli_tell("hit: %s, saving %s", cli_json_text(answer, "message"),
                 cli_duration(json_number_value(json_object_get(answer, "seconds_saved"))).text);
    else
        cli_tell("miss: %s%s%s", cli_json_text(answer, "message"),
                 *withheld ? "; not cached: " : "", withheld);
    json_decref(answer);
}

static int execute(const cli_call *call, prov_process *process)
{
    int rc = prov_process_run(process, NULL);
    if (rc == PROV_EPENDING)
        return cli_report_detached(call, prov_process_node(process));
    if (rc < 0)
        return rc;
    if (!cli_flag(call, "quiet"))
        tell_outcome(process);
    return prov_command_status(process);
}

static int prepare(prov_process **out, const cli_call *call, const prov_command *command)
{
    const char *label = cli_value(call, "label");
    int rc = prov_command_new(out, call->store, command);
    if (rc == PROV_OK && label)
        rc = prov_node_set_label(prov_process_node(*out), label);
    if (rc == PROV_OK && cli_flag(call, "no-cache"))
        rc = prov_process_disable_cache(*out);
    return rc < 0 ? rc : cli_set_up_job(*out, call);
}

/* A shell leaves a loop on Ctrl-C only if its child dies of the signal, not if it exits with 130.
 */
static void die_of_interrupt(cli_call *call)
{
    prov_store_close(call->store);
    call->store = NULL;
    if (signal(SIGINT, SIG_DFL) != SIG_IGN)
        raise(SIGINT);
}

static int run(cli_call *call)
{
    bool dry = cli_flag(call, "dry-run");
    if (call->json && !dry)
        return cli_usage_error("--json needs --dry-run, as standard output is the command's; "
                               "afterwards, use 'prov why last --json'");
    if (!cli_flag(call, "on") && (cli_flag(call, "detach") || cli_flag(call, "option")))
        return cli_usage_error("--detach and --option are for a job; name its computer with --on");
    if (cli_flag(call, "quiet"))
        cli_hide_progress();

    prov_command command = {
        PROV_COMMAND_INIT, .arguments = call->arguments, .computer = cli_value(call, "on"),
        .flags = PROV_COMMAND_ECHO | PROV_COMMAND_INHERIT_STDIN | PROV_COMMAND_FORWARD_SIGNALS};
    int rc = cli_apply_groups(call, &command);
    if (rc == PROV_OK &&
        (rc = cli_open_store(call, dry ? PROV_STORE_EXISTING : 0)) == PROV_ENOTFOUND && dry)
        return forecast_without_store(call);

    prov_process *process = NULL;
    if (rc == PROV_OK && (rc = prepare(&process, call, &command)) == PROV_OK)
        rc = dry ? forecast(call, process) : execute(call, process);
    bool interrupted =
        rc == 128 + SIGINT && prov_node_state(prov_process_node(process)) == PROV_STATE_KILLED;
    prov_process_free(process);
    if (interrupted)
        die_of_interrupt(call);
    if (rc != PROV_ENOPROGRAM && rc != PROV_ENOEXEC)
        return rc;
    cli_tell("%s", prov_error_message());
    return rc == PROV_ENOPROGRAM ? STATUS_NOT_FOUND : STATUS_CANNOT_EXECUTE;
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
        "The key covers the arguments, the program, the working folder, the locale, the platform, "
        "each file that an argument names, standard input redirected from a file, and whatever the "
        "options add. It cannot see other files or variables that the command reads: declare "
        "them, or use --trace.\n"
        "A hit replays the output and restores the --out paths. One line on standard error gives "
        "the time saved, or the reason for a miss; 'prov why last' says more.\n"
        "The exit status is the command's own; or 125 if prov itself fails, 126 if the program "
        "cannot be executed, and 127 if it is not found.",
    .arguments = {{"PROGRAM", "What to run; prov's own options end here"},
                  {"ARGUMENT", "Passed to it, with no shell", .optional = true, .repeats = true}},
    .options = options,
    .groups = {&key_group, &result_group, &cli_guard_group, &cli_job_group},
    .json = "With --dry-run, print what 'why' would, and up_to_date",
    .examples = {{"prov run -o cu.log -- lmp -in in.cu -log cu.log",
                  "The deck is an input without being declared"},
                 {"prov run -i 'data/*.csv' -o fit.txt -- python3 fit.py",
                  "Declare the files that a script reads"},
                 {"prov run --unkeyed N=4 -- mpirun -np {{N}} pw.x -in si.in",
                  "Change the process count without losing the result"}},
    .failure_status = STATUS_OWN_FAILURE,
    .stops_at_argument = true,
    .run = run,
};
