#include "print.h"

#include <stdlib.h>

static void print_ports(const char *title, const json_t *ports)
{
    cli_table table = {.indent = 2};
    size_t i;
    json_t *port;
    if (json_array_size(ports) > 0)
        cli_heading(title);
    json_array_foreach (ports, i, port) {
        json_t *initial = json_object_get(port, "default");
        char *text = json_is_null(initial) ? NULL : cli_json_inline(initial);
        cli_table_cell(&table, CLI_NAME, "%s%s", cli_json_text(port, "name"),
                       json_is_true(json_object_get(port, "namespace")) ? "__*" : "");
        cli_table_cell(&table, CLI_DIM, "%s", cli_json_text(port, "type"));
        cli_table_cell(&table, CLI_PLAIN, "%s%s%s", cli_json_text(port, "help"),
                       text                                              ? "; by default "
                       : json_is_true(json_object_get(port, "required")) ? ""
                                                                         : "; optional",
                       text ? text : "");
        cli_table_end_row(&table);
        free(text);
    }
    cli_table_finish(&table);
}

static void print_declarations(const json_t *plugin)
{
    cli_table table = {.indent = 2};
    json_t *version = json_object_get(plugin, "cache_version"),
           *codes = json_object_get(plugin, "exit_codes"), *item;
    size_t i;
    cli_put(CLI_BOLD, "%s %s", cli_json_text(plugin, "kind"), cli_json_text(plugin, "name"));
    cli_line(": %s (%s)", cli_json_text(plugin, "summary"), cli_json_text(plugin, "origin"));
    if (version)
        cli_line("  cache version %lld", (long long)json_integer_value(version));
    if (json_object_get(plugin, "parser"))
        cli_line("  parsed by %s", cli_json_text(plugin, "parser"));
    json_array_foreach (json_object_get(plugin, "ignored_attributes"), i, item)
        cli_line("  does not hash %s", json_string_value(item));
    print_ports("Inputs", json_object_get(plugin, "inputs"));
    print_ports("Outputs", json_object_get(plugin, "outputs"));
    if (json_array_size(codes) > 0)
        cli_heading("Exit codes");
    json_array_foreach (codes, i, item) {
        cli_table_cell(&table, CLI_NAME, "%lld",
                       (long long)json_integer_value(json_object_get(item, "status")));
        cli_table_cell(&table, CLI_DIM, "%s", cli_json_text(item, "label"));
        cli_table_cell(&table, CLI_PLAIN, "%s%s", cli_json_text(item, "message"),
                       json_is_true(json_object_get(item, "invalidates_cache")) ? "" : "; cached");
        cli_table_end_row(&table);
    }
    cli_table_finish(&table);
}

static int describe(cli_call *call)
{
    const char *name = call->arguments[0];
    char *text;
    json_t *plugins, *plugin;
    size_t i;
    int rc;
    if ((rc = prov_plugin_describe(&text, name)) < 0 || (rc = cli_json_adopt(&plugins, text)) < 0)
        return rc;
    if (call->json || !name)
        rc = cli_print_records(call, plugins, (const char *[]){"kind", "name", "summary", NULL});
    else
        json_array_foreach (plugins, i, plugin) {
            if (i > 0)
                cli_end_line();
            print_declarations(plugin);
        }
    json_decref(plugins);
    return rc;
}

const cli_command command_plugin_list = {
    .name = "plugin list",
    .purpose = CLI_CONNECT,
    .summary = "List the plugins",
    .description = "Those that are built in, and those in the folders of PROV_PLUGIN_PATH, with "
                   "any file there that cannot be loaded.",
    .json = "Print an array of {kind, name, summary, origin}, with what each declares",
    .examples = {{"prov plugin list", "See what can be launched"}},
    .run = describe,
};

const cli_command command_plugin_show = {
    .name = "plugin show",
    .purpose = CLI_CONNECT,
    .summary = "Print a plugin's inputs, outputs and exit codes",
    .description = "A calculation and its parser often share a name; both are shown.",
    .arguments = {{"NAME", "As 'prov plugin list' gives it"}},
    .json = "Print an array, as 'plugin list' does",
    .examples = {{"prov plugin show qe.pw", "See what pw.x needs"}},
    .run = describe,
};
