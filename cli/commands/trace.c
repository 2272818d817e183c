/* prov trace: the -i and -o flags that a traced run implies. */
#include <string.h>

#include <prov/command.h>

#include "command.h"
#include "json_read.h"
#include "nodes.h"
#include "options.h"
#include "print/json.h"
#include "print/text.h"

static bool needs_shell_quotes(const char *word)
{
    static const char plain[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_./+-";

    return word[strspn(word, plain)] != '\0';
}

/* Print text that stands between single quotes in a shell. */
static void put_inside_quotes(const char *text)
{
    while (*text) {
        size_t length = strcspn(text, "'");
        cli_put(CLI_PLAIN, "%.*s", (int)length, text);
        text += length;

        if (*text == '\'') {
            cli_put(CLI_PLAIN, "'\\''");
            text++;
        }
    }
}

/* Print a path as one word for a shell. */
static void put_path(const char *path)
{
    if (!needs_shell_quotes(path)) {
        cli_put(CLI_PLAIN, "%s", path);
        return;
    }

    cli_put(CLI_PLAIN, "'");

    /* 'prov run' takes a path that starts with "!" as one to leave out. */
    if (path[0] == '!')
        cli_put(CLI_PLAIN, "./");
    put_inside_quotes(path);
    cli_put(CLI_PLAIN, "'");
}

/* Print each path after `flag`, with spaces between them. */
static void put_flags(const char *flag, const json_t *paths)
{
    for (size_t i = 0; i < json_array_size(paths); i++) {
        cli_put(CLI_PLAIN, "%s%s ", i > 0 ? " " : "", flag);
        put_path(json_string_value(json_array_get(paths, i)));
    }
}

static void print_flags(const json_t *trace, bool only_undeclared)
{
    const json_t *inputs = json_object_get(trace, only_undeclared ? "undeclared_inputs" : "inputs");
    const json_t *outputs =
        json_object_get(trace, only_undeclared ? "undeclared_outputs" : "outputs");

    put_flags("-i", inputs);
    if (json_array_size(inputs) > 0 && json_array_size(outputs) > 0)
        cli_put(CLI_PLAIN, " ");
    put_flags("-o", outputs);
    cli_end_line();
}

static int print_trace(cli_call *call, prov_node *node)
{
    char *text;
    json_t *trace;
    int rc;

    if ((rc = prov_node_trace(&text, node)) < 0)
        return rc;
    if (call->json)
        return cli_print_report(text);

    if ((rc = cli_json_adopt(&trace, text)) < 0)
        return rc;
    print_flags(trace, cli_flag(call, "undeclared"));
    json_decref(trace);
    return PROV_OK;
}

static int run_trace(cli_call *call)
{
    return cli_with_process(call, print_trace);
}

static const cli_option options[] = {
    {.name = "undeclared", .help = "Only those that the run's own flags missed"},
    {0},
};

const cli_command command_trace = {
    .name = "trace",
    .purpose = CLI_EXPLAIN,
    .summary = "Print the -i and -o flags that a watched run implies",
    .description =
        "The files of the project that a watched or traced run read and wrote, as flags for "
        "'prov run' in the same folder.",
    .arguments = {{.name = "NODE", .help = CLI_NODE_HELP}},
    .options = options,
    .json = "Print {inputs, outputs, undeclared_inputs, undeclared_outputs, system_files}",
    .examples = {{.line = "prov trace last --undeclared",
                  .help = "See what the declarations missed"}},
    .needs = CLI_STORE_READ,
    .run = run_trace,
};
