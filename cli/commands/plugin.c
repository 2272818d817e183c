/* prov plugin: which plugins there are, and what each declares. */
#include <inttypes.h>
#include <stdlib.h>

#include "command.h"
#include "json_read.h"
#include "print/columns.h"
#include "print/json.h"
#include "print/records.h"
#include "print/text.h"

static int run_plugin_list(cli_call *call)
{
    static const char *const columns[] = {"kind", "name", "summary", NULL};
    char *text;
    int rc;

    if ((rc = prov_plugin_describe(&text, NULL)) < 0)
        return rc;
    return cli_print_listed(call, text, columns);
}

const cli_command command_plugin_list = {
    .name = "plugin list",
    .purpose = CLI_CONNECT,
    .summary = "List the plugins",
    .description = "Those that are built in, and those in the folders of PROV_PLUGIN_PATH, with "
                   "any file there that cannot be loaded.",
    .json = "Print an array of {kind, name, summary, origin}, with what each declares",
    .examples = {{.line = "prov plugin list", .help = "See what can be launched"}},
    .run = run_plugin_list,
};

static void add_port_help(cli_table *table, const json_t *port)
{
    const char *help = cli_json_text(port, "help");
    const json_t *default_value = json_object_get(port, "default");

    if (!json_is_null(default_value)) {
        char *text = cli_json_inline(default_value);
        cli_table_cell(table, CLI_PLAIN, "%s; by default %s", help, text);
        free(text);
    } else if (cli_json_flag(port, "required")) {
        cli_table_cell(table, CLI_PLAIN, "%s", help);
    } else {
        cli_table_cell(table, CLI_PLAIN, "%s; optional", help);
    }
}

/* A port is an input or output that a plugin declares. */
static void print_ports(const char *title, const json_t *ports)
{
    if (json_array_size(ports) == 0)
        return;

    cli_table table = {.indent = 2};
    cli_heading(title);
    for (size_t i = 0; i < json_array_size(ports); i++) {
        const json_t *port = json_array_get(ports, i);
        const char *wildcard = cli_json_flag(port, "namespace") ? "__*" : "";

        cli_table_cell(&table, CLI_NAME, "%s%s", cli_json_text(port, "name"), wildcard);
        cli_table_cell(&table, CLI_DIM, "%s", cli_json_text(port, "type"));
        add_port_help(&table, port);
        cli_table_end_row(&table);
    }
    cli_table_finish(&table);
}

static void print_exit_codes(const json_t *codes)
{
    if (json_array_size(codes) == 0)
        return;

    cli_table table = {.indent = 2};
    cli_heading("Exit codes");
    for (size_t i = 0; i < json_array_size(codes); i++) {
        const json_t *code = json_array_get(codes, i);
        const char *remark = cli_json_flag(code, "invalidates_cache") ? "" : "; cached";

        cli_table_cell(&table, CLI_NAME, "%" PRId64, cli_json_integer(code, "status"));
        cli_table_cell(&table, CLI_DIM, "%s", cli_json_text(code, "label"));
        cli_table_cell(&table, CLI_PLAIN, "%s%s", cli_json_text(code, "message"), remark);
        cli_table_end_row(&table);
    }
    cli_table_finish(&table);
}

static void print_plugin(const json_t *plugin)
{
    cli_put(CLI_BOLD, "%s %s", cli_json_text(plugin, "kind"), cli_json_text(plugin, "name"));
    cli_line(": %s (%s)", cli_json_text(plugin, "summary"), cli_json_text(plugin, "origin"));

    if (json_object_get(plugin, "cache_version"))
        cli_line("  cache version %" PRId64, cli_json_integer(plugin, "cache_version"));
    if (json_object_get(plugin, "parser"))
        cli_line("  parsed by %s", cli_json_text(plugin, "parser"));

    const json_t *ignored = json_object_get(plugin, "ignored_attributes");
    for (size_t i = 0; i < json_array_size(ignored); i++)
        cli_line("  does not hash %s", json_string_value(json_array_get(ignored, i)));

    print_ports("Inputs", json_object_get(plugin, "inputs"));
    print_ports("Outputs", json_object_get(plugin, "outputs"));
    print_exit_codes(json_object_get(plugin, "exit_codes"));
}

static int run_plugin_show(cli_call *call)
{
    char *text;
    json_t *plugins;
    int rc;

    if ((rc = prov_plugin_describe(&text, call->arguments[0])) < 0)
        return rc;
    if (call->json)
        return cli_print_report(text);
    if ((rc = cli_json_adopt(&plugins, text)) < 0)
        return rc;

    for (size_t i = 0; i < json_array_size(plugins); i++) {
        if (i > 0)
            cli_end_line();
        print_plugin(json_array_get(plugins, i));
    }
    json_decref(plugins);
    return PROV_OK;
}

const cli_command command_plugin_show = {
    .name = "plugin show",
    .purpose = CLI_CONNECT,
    .summary = "Print a plugin's inputs, outputs and exit codes",
    .description = "A calculation and its parser often share a name; both are shown.",
    .arguments = {{.name = "NAME", .help = "As 'prov plugin list' gives it"}},
    .json = "Print an array, as 'plugin list' does",
    .examples = {{.line = "prov plugin show qe.pw", .help = "See what pw.x needs"}},
    .run = run_plugin_show,
};
