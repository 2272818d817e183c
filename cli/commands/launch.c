/* prov launch: running a plugin's calculation or workflow. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include <prov/json.h>

#include "assignment.h"
#include "command.h"
#include "format.h"
#include "jobs.h"
#include "json_read.h"
#include "node_json.h"
#include "options.h"
#include "print/json.h"
#include "print/messages.h"
#include "print/nodes.h"
#include "print/text.h"
#include "require.h"

/* The position of the first NAME=VALUE argument, which follows the name of the plugin. */
#define FIRST_INPUT 1

/* Stands between a namespace and its member in the label of an input. */
#define MEMBER_MARK "__"

/* The columns that the label of an output takes. */
#define LABEL_WIDTH 14

static int set_input(prov_process *process, const char *label, const json_t *value)
{
    char *text = cli_json_inline(value);

    int rc = prov_launch_set(process, label, text);
    free(text);
    return rc;
}

static int set_input_to_node(prov_process *process, const char *label, const char *node_name)
{
    json_t *reference = cli_require(json_pack("{so}", "node", prov_json_from_bytes(node_name)));

    int rc = set_input(process, label, reference);
    json_decref(reference);
    return rc;
}

/* `argument` is NAME=VALUE, or NAME=@NODE. */
static int set_input_from_argument(prov_process *process, const char *argument)
{
    json_t *parsed = cli_require(json_object());

    int rc = cli_parse_assignment(parsed, argument);
    if (rc == PROV_OK) {
        const char *label = json_object_iter_key(json_object_iter(parsed)); /* its only key */
        const char *typed = argument + strlen(label) + 1;

        if (typed[0] == '@')
            rc = set_input_to_node(process, label, typed + 1);
        else
            rc = set_input(process, label, json_object_get(parsed, label));
    }
    json_decref(parsed);
    return rc;
}

static bool is_set_by_argument(const cli_call *call, const char *label)
{
    size_t length = strlen(label);

    for (size_t i = FIRST_INPUT; i < call->argument_count; i++) {
        const char *argument = call->arguments[i];
        if (strncmp(argument, label, length) == 0 && argument[length] == '=')
            return true;
    }
    return false;
}

/* Whether an argument sets this input, or the whole namespace that it belongs to. */
static bool is_overridden(const cli_call *call, const char *label)
{
    const char *mark = strstr(label, MEMBER_MARK);

    if (is_set_by_argument(call, label))
        return true;
    if (!mark)
        return false;

    char *namespace = cli_format("%.*s", (int)(mark - label), label);
    bool is_set = is_set_by_argument(call, namespace);
    free(namespace);
    return is_set;
}

/* Take out of a namespace's object the members that arguments set, as pseudos__Si=FILE does. */
static void drop_overridden_members(json_t *members, const cli_call *call, const char *namespace)
{
    const char *member;
    json_t *value;
    void *next;

    json_object_foreach_safe (members, next, member, value) {
        char *label = cli_format("%s" MEMBER_MARK "%s", namespace, member);

        if (is_set_by_argument(call, label))
            json_object_del(members, member);
        free(label);
    }
}

/* Set the inputs in a file, apart from those that an argument overrides. */
static int set_inputs_from_file(prov_process *process, const cli_call *call, const char *path)
{
    json_t *inputs;
    const char *label;
    json_t *value;
    int rc;

    if ((rc = prov_json_read(&inputs, path)) < 0)
        return rc;
    if (!json_is_object(inputs)) {
        rc = prov_error_set(PROV_EINVAL, "'%s' must hold a JSON object of inputs", path);
        goto done;
    }

    json_object_foreach (inputs, label, value) {
        if (is_overridden(call, label))
            continue;
        drop_overridden_members(value, call, label);
        if ((rc = set_input(process, label, value)) < 0)
            goto done;
    }
done:
    json_decref(inputs);
    return rc;
}

static int set_up(prov_process *process, const cli_call *call)
{
    const char *inputs_path = cli_value(call, "inputs");
    int rc;

    if (inputs_path) {
        if ((rc = set_inputs_from_file(process, call, inputs_path)) < 0)
            return rc;
    }
    for (size_t i = FIRST_INPUT; i < call->argument_count; i++) {
        if ((rc = set_input_from_argument(process, call->arguments[i])) < 0)
            return rc;
    }

    if ((rc = cli_set_up_job(process, call)) < 0)
        return rc;
    if (cli_flag(call, "no-cache")) {
        if ((rc = prov_process_disable_cache(process)) < 0)
            return rc;
    }
    return prov_node_set_label(prov_process_node(process), cli_value(call, "label"));
}

static int print_output(prov_link_type type, const char *label, prov_node *output, void *unused)
{
    (void)type;
    (void)unused;

    cli_put(CLI_DIM, "%-*s ", LABEL_WIDTH, label);
    cli_put_node(output);
    cli_end_line();
    return PROV_OK;
}

static int describe_output(prov_link_type type, const char *label, prov_node *output, void *outputs)
{
    (void)type;

    json_t *described;
    int rc;
    if ((rc = cli_node_json(&described, output)) < 0)
        return rc;
    if (json_object_set_new(outputs, label, described) < 0)
        return prov_error_set(PROV_ENOMEM, "out of memory");
    return PROV_OK;
}

static int print_json_with_outputs(prov_node *node)
{
    json_t *described;
    int rc;

    if ((rc = cli_node_json(&described, node)) < 0)
        return rc;

    json_t *outputs = cli_require(json_object());
    json_object_set(described, "outputs", outputs);
    rc = prov_node_each_link(node, PROV_OUTGOING, PROV_LINKS_OUTPUT, describe_output, outputs);
    if (rc == PROV_OK)
        rc = cli_print_json(described);

    json_decref(outputs);
    json_decref(described);
    return rc;
}

/* Say whether the process was a hit and why, if that can be told. */
static void tell_hit_or_miss(prov_node *node)
{
    char *text;
    json_t *why;

    if (prov_node_why(&text, node) < 0)
        return;
    if (cli_json_adopt(&why, text) < 0)
        return;

    cli_tell("%s: %s", prov_node_cached_from(node) ? "hit" : "miss", cli_json_text(why, "message"));
    json_decref(why);
}

/* Print the outputs of a process that has ended, and return the command's result. */
static int report_ending(const cli_call *call, prov_node *node)
{
    int rc;

    if (call->json)
        rc = print_json_with_outputs(node);
    else
        rc = prov_node_each_link(node, PROV_OUTGOING, PROV_LINKS_OUTPUT, print_output, NULL);
    tell_hit_or_miss(node);
    if (rc < 0)
        return rc;

    int status = prov_node_exit_status(node);
    if (status == 0)
        return CLI_EXIT_SUCCESS;

    const char *message;
    if (prov_node_get_str(&message, node, "exit_message") < 0)
        message = "see 'prov show'";
    cli_tell("node %" PRId64 " failed with exit status %d: %s", prov_node_id(node), status,
             message);
    return CLI_EXIT_FAILURE;
}

static int write_input_files(prov_process *process, const char *folder)
{
    int rc;

    if ((rc = prov_job_dry_run(process, folder)) < 0)
        return rc;
    cli_tell("wrote the input files into '%s'", folder);
    return PROV_OK;
}

/* Returns the command's result. */
static int launch(const cli_call *call, prov_process *process)
{
    int rc;

    if ((rc = set_up(process, call)) < 0)
        return rc;
    if (cli_flag(call, "dry-run") || cli_flag(call, "into"))
        return write_input_files(process, cli_value_or(call, "into", "dry-run"));

    rc = prov_process_run(process, NULL);
    if (rc == PROV_EPENDING)
        return cli_report_detached(call, prov_process_node(process));
    if (rc < 0)
        return rc;
    return report_ending(call, prov_process_node(process));
}

static int run_launch(cli_call *call)
{
    prov_process *process;
    int rc;

    if ((rc = prov_launch_new(&process, call->store, call->arguments[0])) < 0)
        return rc;

    int result = launch(call, process);
    prov_process_free(process);
    return result;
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
        "and for a code, its name or its program. If NODE is a process, its one output of the "
        "input's type is taken. 'prov plugin show' lists the inputs.\n"
        "A job's options are nodes, processes, threads, gpus, env, modules, prepend and "
        "directives, which are hashed; queue, account, qos, priority, time_limit and memory, which "
        "are not; and unhashed, a list of further options and inputs to leave out.\n"
        "The status is 1 unless the process succeeded.",
    .arguments = {{.name = "PLUGIN", .help = "Such as qe.pw or eos"},
                  {.name = "NAME=VALUE", .help = "An input", .optional = true, .repeats = true}},
    .options = options,
    .groups = {&cli_job_group},
    .json = "Print the process, with its outputs by label",
    .examples =
        {{.line = "prov launch lammps.energy code=lmp structure=cu.xyz potential=Cu.eam.alloy",
          .help = "One energy"},
         {.line = "prov launch qe.pw --inputs si.json -O processes=4 -O 'unhashed=[\"processes\"]'",
          .help = "Use four processes without losing earlier results"}},
    .needs = CLI_STORE_CREATE,
    .run = run_launch,
};
