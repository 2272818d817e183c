/* The options that guard a run against undeclared inputs, and prov trace. */
#include "print.h"

#include <prov/command.h>
#include <string.h>

static int apply_guard(const cli_call *call, void *target)
{
    ((prov_command *)target)->flags |=
        (cli_flag(call, "trace") ? PROV_COMMAND_TRACE : 0U) |
        (cli_flag(call, "no-trace") ? PROV_COMMAND_NO_TRACE : 0U) |
        (cli_flag(call, "allow-network") ? PROV_COMMAND_ALLOW_NETWORK : 0U) |
        (cli_flag(call, "allow-incomplete") ? PROV_COMMAND_ALLOW_INCOMPLETE : 0U) |
        (cli_flag(call, "hermetic") ? PROV_COMMAND_HERMETIC : 0U);
    return PROV_OK;
}

static const cli_option guard_options[] = {
    {.name = "trace", .help = "Find the inputs and outputs by watching the command"},
    {.name = "no-trace", .help = "Do not, whatever the setting run.trace says"},
    {.name = "allow-network", .help = "Cache a traced run even if it talked to the network"},
    {.name = "allow-incomplete",
     .help = "Cache a traced run even if some of it could not be traced"},
    {.name = "hermetic", .help = "Hide all that is not declared, apart from the system's software"},
    {0},
};
const cli_group cli_guard_group = {
    .title = "Guards against undeclared inputs", .options = guard_options, .apply = apply_guard};

static void put_flags(const char *flag, const json_t *paths, const char **separator)
{
    static const char plain[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_./+-";
    size_t i;
    json_t *item;
    json_array_foreach (paths, i, item) {
        const char *path = json_string_value(item);
        const char *quote = path[strspn(path, plain)] ? "'" : "";
        cli_put(CLI_PLAIN, "%s%s %s%s", *separator, flag, quote, *path == '!' ? "./" : "");
        for (size_t length; *path; path += length + (path[length] != '\0')) {
            length = strcspn(path, "'");
            cli_put(CLI_PLAIN, "%.*s%s", (int)length, path, path[length] ? "'\\''" : "");
        }
        cli_put(CLI_PLAIN, "%s", quote);
        *separator = " ";
    }
}

static int print_trace(cli_call *call, prov_node *node)
{
    bool missed = cli_flag(call, "undeclared");
    const char *separator = "";
    json_t *trace;
    char *text;
    int rc;
    if ((rc = prov_node_trace(&text, node)) < 0 || (rc = cli_json_adopt(&trace, text)) < 0)
        return rc;
    if (call->json) {
        rc = cli_print_json(trace);
    } else {
        put_flags("-i", json_object_get(trace, missed ? "undeclared_inputs" : "inputs"),
                  &separator);
        put_flags("-o", json_object_get(trace, missed ? "undeclared_outputs" : "outputs"),
                  &separator);
        cli_end_line();
    }
    json_decref(trace);
    return rc;
}

static int trace(cli_call *call)
{
    return cli_with_node(call, print_trace);
}

static const cli_option options[] = {
    {.name = "undeclared", .help = "Only those that the run's own flags missed"},
    {0},
};

const cli_command command_trace = {
    .name = "trace",
    .purpose = CLI_EXPLAIN,
    .summary = "Print the -i and -o flags that a traced run implies",
    .description = "The files of the project that a run with --trace read and wrote, as flags for "
                   "'prov run' in the same folder.",
    .arguments = {{"NODE", CLI_NODE_HELP}},
    .options = options,
    .json = "Print {inputs, outputs, undeclared_inputs, undeclared_outputs, system_files}",
    .examples = {{"prov trace last --undeclared", "See what the declarations missed"}},
    .needs = CLI_STORE_READ,
    .run = trace,
};
