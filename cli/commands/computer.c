/* prov computer: the places where jobs run. */
#include <stdlib.h>

#include "command.h"
#include "jobs.h"
#include "json_read.h"
#include "options.h"
#include "print/columns.h"
#include "print/json.h"
#include "print/records.h"
#include "require.h"

/* A numeric setting must be less than this. */
#define NUMBER_LIMIT 1e9

/* An option that gives one of a computer's settings. */
typedef struct computer_setting {
    const char *option;
    const char *key;
    bool is_number;
    double minimum;
} computer_setting;

static const computer_setting known_settings[] = {
    {.option = "work-dir", .key = "work_dir"},
    {.option = "prepend", .key = "prepend"},
    {.option = "mpi", .key = "mpi"},
    {.option = "ssh-config", .key = "ssh_config"},
    {.option = "poll-interval", .key = "poll_interval", .is_number = true, .minimum = 0},
    {.option = "max-jobs", .key = "max_jobs", .is_number = true, .minimum = 1},
    {.option = "file-wait", .key = "file_wait", .is_number = true, .minimum = 0},
    {.option = "retries", .key = "retries", .is_number = true, .minimum = 0},
};

static int parse_number(json_t **out, const computer_setting *setting, const char *text)
{
    double number = 0;
    bool parsed = prov_double_parse(&number, NULL, text) >= 0;
    bool in_range = number >= setting->minimum && number < NUMBER_LIMIT;
    if (!parsed || !in_range)
        return cli_usage_error("--%s needs a number from %g up, not '%s'", setting->option,
                               setting->minimum, text);

    json_int_t whole = (json_int_t)number;
    if (number == (double)whole)
        *out = json_integer(whole);
    else
        *out = json_real(number);
    return PROV_OK;
}

static int read_setting(json_t *settings, const cli_call *call, const computer_setting *setting)
{
    const char *text = cli_value(call, setting->option);
    json_t *value = NULL;
    int rc;

    if (!text)
        return PROV_OK;

    if (*text == '\0') {
        value = json_null(); /* removes the setting */
    } else if (setting->is_number) {
        if ((rc = parse_number(&value, setting, text)) < 0)
            return rc;
    } else {
        value = json_string(text);
    }

    if (json_object_set_new(settings, setting->key, value) < 0)
        return cli_usage_error("--%s must be UTF-8 text", setting->option);
    return PROV_OK;
}

static int check_paths(const cli_call *call)
{
    const char *work_dir = cli_value(call, "work-dir");
    const char *ssh_config = cli_value(call, "ssh-config");

    /* An empty --ssh-config removes that setting, but a computer must keep a work folder. */
    bool bad_work_dir = work_dir && work_dir[0] != '/';
    bool bad_ssh_config = ssh_config && ssh_config[0] != '\0' && ssh_config[0] != '/';
    if (bad_work_dir || bad_ssh_config)
        return cli_usage_error("--work-dir and --ssh-config need absolute paths");
    return PROV_OK;
}

static int read_job_defaults(json_t *settings, const cli_call *call)
{
    json_t *defaults;

    int rc = cli_job_options(&defaults, call);
    if (rc == PROV_OK && json_object_size(defaults) > 0)
        json_object_set(settings, "options", defaults);
    json_decref(defaults);
    return rc;
}

static int read_settings(json_t *settings, const cli_call *call)
{
    int rc;

    if ((rc = check_paths(call)) < 0)
        return rc;
    if ((rc = read_job_defaults(settings, call)) < 0)
        return rc;

    for (size_t i = 0; i < sizeof known_settings / sizeof *known_settings; i++) {
        if ((rc = read_setting(settings, call, &known_settings[i])) < 0)
            return rc;
    }
    return PROV_OK;
}

/* Fail if a name is given and no plugin has it. */
static int check_plugin(const char *name)
{
    if (!name)
        return PROV_OK;

    char *description = NULL;
    int rc = prov_plugin_describe(&description, name);
    prov_free(description);
    return rc;
}

typedef int computer_save_fn(prov_store *store, const char *name,
                             const prov_computer_options *options);

/* Read a computer's definition from the command line, and pass it to `save`. */
static int save_computer(cli_call *call, computer_save_fn *save)
{
    prov_computer_options options = PROV_COMPUTER_OPTIONS_INIT;
    options.host = cli_value(call, "host");
    options.scheduler = cli_value(call, "scheduler");
    options.transport = cli_value(call, "transport");
    if (options.host && !options.transport)
        options.transport = "ssh";

    json_t *settings = cli_require(json_object());
    char *settings_text = NULL;
    int rc;

    if ((rc = read_settings(settings, call)) < 0)
        goto done;
    if ((rc = check_plugin(options.scheduler)) < 0)
        goto done;
    if ((rc = check_plugin(options.transport)) < 0)
        goto done;

    settings_text = cli_json_inline(settings);
    options.settings = settings_text;
    rc = save(call->store, call->arguments[0], &options);
done:
    json_decref(settings);
    free(settings_text);
    return rc;
}

static int run_computer_add(cli_call *call)
{
    if (!cli_flag(call, "work-dir"))
        return cli_usage_error("give --work-dir, the absolute path of a folder for the jobs");
    return save_computer(call, prov_computer_add);
}

static int run_computer_set(cli_call *call)
{
    return save_computer(call, prov_computer_update);
}

static const cli_option computer_options[] = {
    {.name = "work-dir", .value = "DIR", .help = "Where jobs run, each in a folder of its own"},
    {.name = "host", .value = "HOST", .help = "What you give to ssh; this machine by default"},
    {.name = "scheduler",
     .value = "NAME",
     .help = "The scheduler plugin, such as slurm; direct by default"},
    {.name = "transport",
     .value = "NAME",
     .help = "A transport plugin; ssh with --host, and else local"},
    {.name = "ssh-config",
     .value = "FILE",
     .help = "An SSH configuration to use in place of your own"},
    {.name = "prepend",
     .value = "LINE",
     .help = "Shell text to run before each program; this is hashed"},
    {.name = "mpi",
     .value = "LINE",
     .help = "The launcher of codes; by default 'mpirun -np {{processes}}'"},
    {.name = "poll-interval",
     .value = "SECONDS",
     .help = "The least time between two polls of a queue; 10 by default"},
    {.name = "max-jobs",
     .value = "N",
     .help = "How many jobs a user may have queued; by default 100, or 100 whole arrays"},
    {.name = "file-wait",
     .value = "SECONDS",
     .help = "How long the files of an ended job may take to appear; 60 by default"},
    {.name = "retries",
     .value = "N",
     .help = "How often to try again after a passing fault; 5 by default"},
    {0},
};

const cli_command command_computer_add = {
    .name = "computer add",
    .purpose = CLI_CONNECT,
    .summary = "Set up a place to run jobs",
    .description = "A code without a computer runs on 'localhost', which needs no set-up and works "
                   "inside the store. "
                   "A job is served only by one that ran on the same computer. Options given with "
                   "-O are the defaults of its jobs.",
    .arguments = {{.name = "NAME", .help = "What to call it"}},
    .options = computer_options,
    .groups = {&cli_job_group},
    .examples = {{.line =
                      "prov computer add hpc --host login --scheduler slurm --work-dir /scratch/me",
                  .help = "A cluster"},
                 {.line = "prov computer add scratch --work-dir /tmp/jobs",
                  .help = "Run jobs on a faster disk"}},
    .needs = CLI_STORE_CREATE,
    .run = run_computer_add,
};

const cli_command command_computer_set = {
    .name = "computer set",
    .purpose = CLI_CONNECT,
    .summary = "Change a computer's settings",
    .description = "An empty value restores a setting's default, and -O NAME=null removes a "
                   "default option. The computer's results stay valid.",
    .arguments = {{.name = "COMPUTER", .help = "Its name or UUID"}},
    .options = computer_options,
    .groups = {&cli_job_group},
    .examples = {{.line = "prov computer set hpc -O account=mat042 --max-jobs 20",
                  .help = "Charge another project"}},
    .needs = CLI_STORE_UPDATE,
    .run = run_computer_set,
};

static int check_computer(json_t **checks, const cli_call *call)
{
    json_t *job_options = NULL;
    char *job_options_text = NULL;
    char *text;
    int rc;

    if ((rc = cli_job_options(&job_options, call)) < 0)
        goto done;

    job_options_text = cli_json_inline(job_options);
    if ((rc = prov_computer_test(&text, call->store, call->arguments[0], job_options_text)) < 0)
        goto done;
    rc = cli_json_adopt(checks, text);
done:
    json_decref(job_options);
    free(job_options_text);
    return rc;
}

static void print_checks(const json_t *checks)
{
    cli_table table = {0};

    for (size_t i = 0; i < json_array_size(checks); i++) {
        const json_t *check = json_array_get(checks, i);
        bool passed = cli_json_flag(check, "ok");

        cli_table_cell(&table, CLI_PLAIN, "%s", cli_json_text(check, "check"));
        cli_table_cell(&table, passed ? CLI_GOOD : CLI_BAD, "%s", passed ? "ok" : "failed");
        cli_table_cell(&table, CLI_PLAIN, "%s", cli_json_text(check, "message"));
        cli_table_end_row(&table);
    }
    cli_table_finish(&table);
}

/* The checks stop at the first that fails, so the last one tells. */
static bool all_passed(const json_t *checks)
{
    size_t count = json_array_size(checks);
    return count == 0 || cli_json_flag(json_array_get(checks, count - 1), "ok");
}

static int run_computer_test(cli_call *call)
{
    json_t *checks = NULL;
    int rc;

    if ((rc = check_computer(&checks, call)) < 0)
        return rc;

    int result = all_passed(checks) ? CLI_EXIT_SUCCESS : CLI_EXIT_FAILURE;
    if (!call->json)
        print_checks(checks);
    else if (cli_print_json(checks) < 0)
        result = PROV_EIO;
    json_decref(checks);
    return result;
}

const cli_command command_computer_test = {
    .name = "computer test",
    .purpose = CLI_CONNECT,
    .summary = "Check a computer, and say what to fix",
    .description =
        "Tries the login, the work folder and the scheduler, and then waits for a tiny job.",
    .arguments = {{.name = "COMPUTER", .help = "Its name or UUID"}},
    .groups = {&cli_job_group},
    .json = "Print an array of {check, ok, message}",
    .examples = {{.line = "prov computer test hpc -O queue=debug",
                  .help = "Use a queue with a short wait"}},
    .needs = CLI_STORE_UPDATE,
    .run = run_computer_test,
};

static int run_computer_list(cli_call *call)
{
    static const char *const columns[] = {"name", "host", "transport", "scheduler", "uuid", NULL};
    char *text;
    int rc;

    if ((rc = prov_computer_list(&text, call->store)) < 0)
        return rc;
    return cli_print_listed(call, text, columns);
}

const cli_command command_computer_list = {
    .name = "computer list",
    .purpose = CLI_CONNECT,
    .summary = "List the computers",
    .description = "Only a computer's UUID and its prepended text enter the hash of a job.",
    .json = "Print an array of {uuid, name, host, description, scheduler, transport, settings}",
    .examples = {{.line = "prov computer list --json", .help = "See their settings too"}},
    .needs = CLI_STORE_READ,
    .run = run_computer_list,
};

static int run_computer_export(cli_call *call)
{
    char *text;
    int rc;

    if ((rc = prov_computer_describe(&text, call->store, call->arguments[0])) < 0)
        return rc;
    return cli_print_report(text);
}

const cli_command command_computer_export = {
    .name = "computer export",
    .purpose = CLI_CONNECT,
    .summary = "Print a computer's definition, for another store",
    .description =
        "The results of jobs are shared between stores that know their computer by the same UUID.",
    .arguments = {{.name = "COMPUTER", .help = "Its name or UUID"}},
    .json = "The same",
    .examples = {{.line = "prov computer export hpc > hpc.json",
                  .help = "Hand this to your group"}},
    .needs = CLI_STORE_READ,
    .run = run_computer_export,
};

/* Add the computer that `exported`, which was read from `path`, defines. */
static int add_exported(const cli_call *call, json_t *exported, const char *path)
{
    prov_computer_options options = PROV_COMPUTER_OPTIONS_INIT;
    const char *name;
    json_t *settings;

    if (json_unpack(exported, "{ss ss ss ss ss ss so}", "name", &name, "uuid", &options.uuid,
                    "host", &options.host, "description", &options.description, "scheduler",
                    &options.scheduler, "transport", &options.transport, "settings", &settings) < 0)
        return prov_error_set(PROV_EINVAL, "'%s' is not what 'prov computer export' writes", path);

    if (cli_flag(call, "name"))
        name = cli_value(call, "name");

    char *settings_text = cli_json_inline(settings);
    options.settings = settings_text;
    int rc = prov_computer_add(call->store, name, &options);
    free(settings_text);
    return rc;
}

static int run_computer_import(cli_call *call)
{
    const char *path = call->arguments[0];
    char *text = NULL;
    json_t *exported = NULL;
    int rc;

    if ((rc = prov_text_read(&text, path)) < 0)
        goto done;
    if ((rc = prov_json_parse(&exported, text, path)) < 0)
        goto done;
    rc = add_exported(call, exported, path);
done:
    json_decref(exported);
    prov_free(text);
    return rc;
}

static const cli_option import_options[] = {
    {.name = "name", .value = "NAME", .help = "Call it this here"},
    {0},
};

const cli_command command_computer_import = {
    .name = "computer import",
    .purpose = CLI_CONNECT,
    .summary = "Add a computer as another store knows it",
    .description = "Its prepended shell text will run as you, so read the file first. Give it your "
                   "own work folder and login with 'prov computer set'.",
    .arguments = {{.name = "FILE", .help = "What 'prov computer export' wrote"}},
    .options = import_options,
    .examples = {{.line = "prov computer import hpc.json",
                  .help = "Then the group's jobs there are hits here"}},
    .needs = CLI_STORE_CREATE,
    .run = run_computer_import,
};
