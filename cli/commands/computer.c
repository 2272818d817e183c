/* Where jobs run. */
#include "jobs.h"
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

/* An empty value removes a setting. */
static int read_setting(json_t *settings, const cli_call *call, const char *name, const char *key,
                        double minimum)
{
    const char *text = cli_value(call, name);
    double number = 0;
    if (!text)
        return PROV_OK;
    if (*text && minimum >= 0 &&
        (prov_double_parse(&number, NULL, text) < 0 || !(number >= minimum && number < 1e9)))
        return cli_usage_error("--%s needs a number from %g up, not '%s'", name, minimum, text);

    json_t *value = !*text                                 ? json_null()
                    : minimum < 0                          ? json_string(text)
                    : number == (double)(json_int_t)number ? json_integer((json_int_t)number)
                                                           : json_real(number);
    return json_object_set_new(settings, key, value) < 0
               ? cli_usage_error("--%s must be UTF-8 text", name)
               : PROV_OK;
}

static int read_settings(json_t *settings, const cli_call *call)
{
    static const struct {
        const char *name, *key;
        double minimum; /* negative for text */
    } known[] = {{"work-dir", "work_dir", -1},
                 {"prepend", "prepend", -1},
                 {"mpi", "mpi", -1},
                 {"ssh-config", "ssh_config", -1},
                 {"poll-interval", "poll_interval", 0},
                 {"max-jobs", "max_jobs", 1},
                 {"file-wait", "file_wait", 0},
                 {"retries", "retries", 0}};
    const char *work = cli_value(call, "work-dir"), *config = cli_value(call, "ssh-config");
    if ((work && *work != '/') || (config && *config && *config != '/'))
        return cli_usage_error("--work-dir and --ssh-config need absolute paths");

    json_t *defaults;
    int rc = cli_job_options(&defaults, call);
    if (json_object_size(defaults) > 0)
        json_object_set(settings, "options", defaults);
    json_decref(defaults);
    for (size_t i = 0; rc == PROV_OK && i < sizeof known / sizeof *known; i++)
        rc = read_setting(settings, call, known[i].name, known[i].key, known[i].minimum);
    return rc;
}

static int save_computer(cli_call *call,
                         int (*save)(prov_store *, const char *, const prov_computer_options *))
{
    prov_computer_options options = PROV_COMPUTER_OPTIONS_INIT;
    json_t *settings = cli_require(json_object());
    int rc = read_settings(settings, call);
    char *text = cli_json_inline(settings);

    options.settings = text;
    options.host = cli_value(call, "host");
    options.scheduler = cli_value(call, "scheduler");
    options.transport = cli_flag(call, "transport") ? cli_value(call, "transport")
                        : options.host              ? "ssh"
                                                    : NULL;
    if (rc == PROV_OK && (rc = check_plugin(options.scheduler)) == PROV_OK &&
        (rc = check_plugin(options.transport)) == PROV_OK)
        rc = save(call->store, call->arguments[0], &options);
    json_decref(settings);
    free(text);
    return rc;
}

static int add_computer(cli_call *call)
{
    if (!cli_flag(call, "work-dir"))
        return cli_usage_error("give --work-dir, the absolute path of a folder for the jobs");
    return save_computer(call, prov_computer_add);
}

static int set_computer(cli_call *call)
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
     .help = "How many jobs may be in a queue at once; 100 by default"},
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
    .arguments = {{"NAME", "What to call it"}},
    .options = computer_options,
    .groups = {&cli_job_group},
    .examples = {{"prov computer add hpc --host login --scheduler slurm --work-dir /scratch/me",
                  "A cluster"},
                 {"prov computer add scratch --work-dir /tmp/jobs", "Run jobs on a faster disk"}},
    .needs = CLI_STORE_CREATE,
    .run = add_computer,
};

const cli_command command_computer_set = {
    .name = "computer set",
    .purpose = CLI_CONNECT,
    .summary = "Change a computer's settings",
    .description = "An empty value restores a setting's default, and -O NAME=null removes a "
                   "default option. The computer's results stay valid.",
    .arguments = {{"COMPUTER", "Its name or UUID"}},
    .options = computer_options,
    .groups = {&cli_job_group},
    .examples = {{"prov computer set hpc -O account=mat042 --max-jobs 20",
                  "Charge another project"}},
    .needs = CLI_STORE_UPDATE,
    .run = set_computer,
};

static int print_checks(const cli_call *call, const json_t *checks)
{
    cli_table table = {0};
    bool ok = true;

    for (size_t i = 0; i < json_array_size(checks); i++) {
        const json_t *check = json_array_get(checks, i);

        ok = json_is_true(json_object_get(check, "ok"));
        if (call->json)
            continue;
        cli_table_cell(&table, CLI_PLAIN, "%s", cli_json_text(check, "check"));
        cli_table_cell(&table, ok ? CLI_GOOD : CLI_BAD, "%s", ok ? "ok" : "failed");
        cli_table_cell(&table, CLI_PLAIN, "%s", cli_json_text(check, "message"));
        cli_table_end_row(&table);
    }
    cli_table_finish(&table);
    return call->json && cli_print_json(checks) < 0 ? PROV_EIO : !ok;
}

static int test_computer(cli_call *call)
{
    json_t *options, *checks = NULL;
    int rc = cli_job_options(&options, call);
    char *given = cli_json_inline(options), *text;

    if (rc == PROV_OK &&
        (rc = prov_computer_test(&text, call->store, call->arguments[0], given)) == PROV_OK &&
        (rc = cli_json_adopt(&checks, text)) == PROV_OK)
        rc = print_checks(call, checks);
    json_decref(checks);
    json_decref(options);
    free(given);
    return rc;
}

const cli_command command_computer_test = {
    .name = "computer test",
    .purpose = CLI_CONNECT,
    .summary = "Check a computer, and say what to fix",
    .description =
        "Tries the login, the work folder and the scheduler, and then waits for a tiny job.",
    .arguments = {{"COMPUTER", "Its name or UUID"}},
    .groups = {&cli_job_group},
    .json = "Print an array of {check, ok, message}",
    .examples = {{"prov computer test hpc -O queue=debug", "Use a queue with a short wait"}},
    .needs = CLI_STORE_UPDATE,
    .run = test_computer,
};

static int list_computers(cli_call *call)
{
    char *text;
    int rc = prov_computer_list(&text, call->store);

    return rc < 0 ? rc
                  : cli_print_listed(
                        call, text,
                        (const char *[]){"name", "host", "transport", "scheduler", "uuid", NULL});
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

static int export_computer(cli_call *call)
{
    json_t *computer;
    char *text;
    int rc;

    if ((rc = prov_computer_describe(&text, call->store, call->arguments[0])) < 0 ||
        (rc = cli_json_adopt(&computer, text)) < 0)
        return rc;
    rc = cli_print_json(computer);
    json_decref(computer);
    return rc;
}

const cli_command command_computer_export = {
    .name = "computer export",
    .purpose = CLI_CONNECT,
    .summary = "Print a computer's definition, for another store",
    .description =
        "The results of jobs are shared between stores that know their computer by the same UUID.",
    .arguments = {{"COMPUTER", "Its name or UUID"}},
    .json = "The same",
    .examples = {{"prov computer export hpc > hpc.json", "Hand this to your group"}},
    .needs = CLI_STORE_READ,
    .run = export_computer,
};

static int import_computer(cli_call *call)
{
    prov_computer_options options = PROV_COMPUTER_OPTIONS_INIT;
    const char *path = call->arguments[0], *name = NULL;
    json_t *computer = NULL, *settings = NULL;
    char *text;
    int rc;

    if ((rc = prov_text_read(&text, path)) == PROV_OK &&
        (rc = prov_json_parse(&computer, text, path)) == PROV_OK &&
        json_unpack(computer, "{ss ss ss ss ss ss so}", "name", &name, "uuid", &options.uuid,
                    "host", &options.host, "description", &options.description, "scheduler",
                    &options.scheduler, "transport", &options.transport, "settings", &settings) < 0)
        rc = prov_error_set(PROV_EINVAL, "'%s' is not what 'prov computer export' writes", path);
    prov_free(text);
    if (rc == PROV_OK) {
        options.settings = text = cli_json_inline(settings);
        rc = prov_computer_add(call->store, cli_flag(call, "name") ? cli_value(call, "name") : name,
                               &options);
        free(text);
    }
    json_decref(computer);
    return rc;
}

static const cli_option import_options[] = {
    {.name = "name", .value = "NAME", .help = "Call it this here"}, {0}};

const cli_command command_computer_import = {
    .name = "computer import",
    .purpose = CLI_CONNECT,
    .summary = "Add a computer as another store knows it",
    .description = "Its prepended shell text will run as you, so read the file first. Give it your "
                   "own work folder and login with 'prov computer set'.",
    .arguments = {{"FILE", "What 'prov computer export' wrote"}},
    .options = import_options,
    .examples = {{"prov computer import hpc.json", "Then the group's jobs there are hits here"}},
    .needs = CLI_STORE_CREATE,
    .run = import_computer,
};
