/* Launching plugins, and cleaning up after their jobs. */
#include "jobs.h"
#include "print.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* Takes `value`. */
static int set_json(prov_process *launch, const char *label, json_t *value)
{
    char *text = cli_json_inline(cli_require(value));
    int rc = prov_launch_set(launch, label, text);
    json_decref(value);
    free(text);
    return rc;
}

/* NAME=VALUE, or NAME=@NODE. */
static int set_word(prov_process *launch, const char *word)
{
    json_t *assignment = cli_require(json_object()), *value;
    int rc = cli_parse_assignment(assignment, word);
    const char *label;

    json_object_foreach (assignment, label, value) {
        const char *text = word + strlen(label) + 1;

        rc = set_json(launch, label,
                      *text == '@' ? json_pack("{so}", "node", prov_json_from_bytes(text + 1))
                                   : json_incref(value));
    }
    json_decref(assignment);
    return rc;
}

static bool is_given(const cli_call *call, const char *label)
{
    for (size_t i = 1; i < call->argument_count; i++)
        if (strncmp(call->arguments[i], label, strlen(label)) == 0 &&
            call->arguments[i][strlen(label)] == '=')
            return true;
    return false;
}

static int set_file(prov_process *launch, const cli_call *call, const char *path)
{
    char *text;
    json_t *inputs = NULL, *value;
    const char *label;
    int rc = prov_text_read(&text, path);
    if (rc == PROV_OK && (rc = prov_json_parse(&inputs, text, path)) == PROV_OK &&
        !json_is_object(inputs))
        rc = prov_error_set(PROV_EINVAL, "'%s' must hold a JSON object of inputs", path);
    json_object_foreach (inputs, label, value)
        if (rc == PROV_OK && !is_given(call, label))
            rc = set_json(launch, label, json_incref(value));
    json_decref(inputs);
    prov_free(text);
    return rc;
}

static int set_up(prov_process *launch, const cli_call *call)
{
    int rc = cli_flag(call, "inputs") ? set_file(launch, call, cli_value(call, "inputs")) : PROV_OK;
    for (size_t i = 1; rc == PROV_OK && i < call->argument_count; i++)
        rc = set_word(launch, call->arguments[i]);
    if (rc == PROV_OK)
        rc = cli_set_up_job(launch, call);
    if (rc == PROV_OK && cli_flag(call, "no-cache"))
        rc = prov_process_disable_cache(launch);
    if (rc == PROV_OK)
        rc = prov_node_set_label(prov_process_node(launch), cli_value(call, "label"));
    return rc;
}

static int add_output(prov_link_type type, const char *label, prov_node *output, void *outputs)
{
    (void)type;
    if (!outputs) {
        cli_put(CLI_DIM, "%-14s ", label);
        cli_put_node(output);
        cli_end_line();
        return PROV_OK;
    }
    json_t *description;
    int rc = cli_node_json(&description, output);
    return rc < 0 ? rc : json_object_set_new(outputs, label, description);
}

static int report(const cli_call *call, prov_node *node)
{
    json_t *result = NULL, *outputs = NULL, *why;
    const char *message = "see 'prov show'";
    char *text;
    int rc = call->json ? cli_node_json(&result, node) : PROV_OK;
    if (result)
        json_object_set_new(result, "outputs", outputs = cli_require(json_object()));
    if (rc == PROV_OK &&
        (rc = prov_node_each_link(node, PROV_OUTGOING, PROV_LINKS_OUTPUT, add_output, outputs)) ==
            PROV_OK &&
        result)
        rc = cli_print_json(result);
    json_decref(result);
    if (prov_node_why(&text, node) == PROV_OK && cli_json_adopt(&why, text) == PROV_OK) {
        cli_tell("%s: %s", prov_node_cached_from(node) ? "hit" : "miss",
                 cli_json_text(why, "message"));
        json_decref(why);
    }
    int status = prov_node_exit_status(node);
    if (rc < 0 || status == 0)
        return rc;
    const char *own;
    if (prov_node_get_str(&own, node, "exit_message") == PROV_OK)
        message = own;
    cli_tell("node %" PRId64 " failed with exit status %d: %s", prov_node_id(node), status,
             message);
    return 1;
}

static int launch(cli_call *call)
{
    const char *into = cli_flag(call, "into") ? cli_value(call, "into") : "dry-run";
    bool dry = cli_flag(call, "dry-run") || cli_flag(call, "into");
    prov_process *process;
    int rc;
    if ((rc = prov_launch_new(&process, call->store, call->arguments[0])) == PROV_OK &&
        (rc = set_up(process, call)) == PROV_OK) {
        if (dry && (rc = prov_job_dry_run(process, into)) == PROV_OK)
            cli_tell("wrote the input files into '%s'", into);
        else if (!dry && (rc = prov_process_run(process, NULL)) == PROV_OK)
            rc = report(call, prov_process_node(process));
        else if (rc == PROV_EPENDING)
            rc = cli_report_detached(call, prov_process_node(process));
    }
    prov_process_free(process);
    return rc;
}

static const cli_option options[] = {
    {.name = "inputs",
     .value = "FILE",
     .help = "Read inputs from a JSON object; the command line overrides it"},
    CLI_DETACH_OPTION,
    {.name = "no-cache", .help = "Run even if there is a result"},
    {.name = "dry-run", .letter = 'n', .help = "Write a job's input files into dry-run/, and stop"},
    {.name = "into", .value = "DIR", .help = "As --dry-run, into this folder"},
    {.name = "label",
     .letter = 'l',
     .value = "TEXT",
     .help = "Label the process; this is not hashed"},
    {0},
};

const cli_command command_launch = {
    .name = "launch",
    .purpose = CLI_RUN,
    .summary = "Run a plugin's calculation or workflow",
    .description =
        "A VALUE is JSON, or @NODE, or else text: for an input that takes a file, a "
        "structure or a Dict, that is a path, "
        "and for a code, its name or its program. 'prov plugin show' lists the inputs.\n"
        "A job's options are nodes, processes, threads, gpus, env, modules, prepend and "
        "directives, which are hashed; queue, account, qos, priority, time_limit and memory, which "
        "are not; and unhashed, a list of further options and inputs to leave out.\n"
        "The status is 1 unless the process succeeded.",
    .arguments = {{"PLUGIN", "Such as qe.pw or eos"},
                  {"NAME=VALUE", "An input", .optional = true, .repeats = true}},
    .options = options,
    .groups = {&cli_job_group},
    .json = "Print the process, with its outputs by label",
    .examples = {{"prov launch lammps.energy code=lmp structure=cu.xyz potential=Cu.eam.alloy",
                  "One energy"},
                 {"prov launch qe.pw --inputs si.json -O processes=4 -O 'unhashed=[\"processes\"]'",
                  "Use four processes without losing earlier results"}},
    .needs = CLI_STORE_CREATE,
    .run = launch,
};

static int clean_node(cli_call *call, prov_node *node)
{
    (void)call;
    return prov_job_clean(node);
}

static int clean(cli_call *call)
{
    return cli_with_node(call, clean_node);
}

const cli_command command_clean = {
    .name = "clean",
    .purpose = CLI_KEEP,
    .summary = "Remove the folder that a job ran in",
    .description = "What was retrieved stays in the store, and the job is still served. If another "
                   "job needs the folder, this one runs again first.",
    .arguments = {{"NODE", "A job, or its remote_folder"}},
    .examples = {{"prov clean last", "Free the newest job's scratch files"}},
    .needs = CLI_STORE_UPDATE,
    .run = clean,
};
