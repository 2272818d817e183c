/* export and import. */
#include "select.h"
#include <errno.h>
#include <string.h>
#include <unistd.h>

static int tell_counts(const cli_call *call, char *text, const char *verb)
{
    json_t *counts;
    int rc = cli_json_adopt(&counts, text);

    if (rc == PROV_OK && call->json)
        rc = cli_print_json(counts);
    else if (rc == PROV_OK)
        cli_tell("%s %s, %s and %s", verb,
                 cli_count(cli_json_integer(counts, "nodes"), "node").text,
                 cli_count(cli_json_integer(counts, "links"), "link").text,
                 cli_count(cli_json_integer(counts, "files"), "file").text);
    json_decref(counts);
    return rc;
}

static int export_nodes(cli_call *call)
{
    const unsigned fixed_forward = PROV_EXPORT_FORWARD, fixed_backward = PROV_LINKS_INPUT;
    unsigned forward = PROV_EXPORT_FORWARD, backward = PROV_EXPORT_BACKWARD;
    const char *path = cli_value(call, "output"), *format = cli_value(call, "format");
    if (!path)
        return cli_usage_error("name the file to write with -o");

    bool w3c = format ? strcmp(format, "prov-json") == 0
                      : strrchr(path, '.') && strcmp(strrchr(path, '.'), ".json") == 0;
    prov_export_options options = {
        sizeof options, .groups = cli_values(call, "group"),
        .flags = (w3c ? PROV_EXPORT_PROV_JSON : 0U) |
                 (cli_flag(call, "force") ? PROV_EXPORT_REPLACE : 0U) |
                 (cli_flag(call, "skip-unfinished") ? PROV_EXPORT_SKIP_UNFINISHED : 0U)};
    prov_selection *nodes = NULL;
    char *text;
    int rc;

    if ((rc = cli_apply_rules(&forward, &backward, call, fixed_forward, fixed_backward)) ==
            PROV_OK &&
        (rc = cli_select_to_publish(&nodes, call)) == PROV_OK && (options.nodes = nodes))
        rc = prov_selection_grow(nodes, forward, backward, 0);
    if (rc == PROV_OK && (rc = prov_store_export(&text, call->store, path, &options)) == PROV_OK)
        rc = tell_counts(call, text, "exported");
    prov_selection_free(nodes);
    return rc;
}

static const cli_option options[] = {
    {.name = "output", .letter = 'o', .value = "FILE", .help = "The file to write"},
    {.name = "format",
     .value = "FORMAT",
     .choices = "aiida|prov-json",
     .help = "By default aiida, unless the name ends in .json"},
    {.name = "force", .letter = 'f', .help = "Replace the file if it exists"},
    {.name = "skip-unfinished", .help = "Leave out the processes that have not ended"},
    CLI_RULE_OPTIONS,
    {0},
};

const cli_command command_export = {
    .name = "export",
    .purpose = CLI_KEEP,
    .summary = "Write nodes to an AiiDA archive, or as W3C PROV-JSON",
    .description = "Without a selection, that is the whole store. As in AiiDA, a node takes along "
                   "all that it was made from, and the workflows that called that.",
    .arguments = {CLI_NODES_ARGUMENT},
    .options = options,
    .groups = {&cli_select_group},
    .json = "Print {nodes, links, files, absent_files}",
    .examples = {{"prov export -g paper -o paper.aiida", "A group, with its whole history"}},
    .needs = CLI_STORE_READ,
    .run = export_nodes,
};

static int import_file(cli_call *call)
{
    char *text;
    int rc = access(call->arguments[0], R_OK) < 0
                 ? prov_error_from_errno(errno, "cannot read '%s'", call->arguments[0])
                 : cli_open_store(call, 0);
    if (rc < 0)
        return rc;
    rc = prov_store_import(&text, call->store, call->arguments[0]);

    return rc < 0 ? rc : tell_counts(call, text, "added");
}

const cli_command command_import = {
    .name = "import",
    .purpose = CLI_KEEP,
    .summary = "Add the nodes of an AiiDA archive",
    .description = "Adds all of it or nothing, and leaves the nodes that the store has already as "
                   "they are. Results that prov made are then served, "
                   "so import only what you trust.",
    .arguments = {{"FILE", "An archive from prov, or from AiiDA 2"}},
    .json = "Print {nodes, links, files, computers, groups, comments, logs, known}",
    .examples = {{"prov import paper.aiida", "Take in a colleague's study"}},
    .run = import_file,
};
