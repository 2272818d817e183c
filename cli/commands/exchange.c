/* prov export and prov import: moving nodes between stores as archives. */
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include <prov/archive.h>
#include <prov/json.h>
#include <prov/link.h>
#include <prov/node.h>
#include <prov/selection.h>

#include "command.h"
#include "crate.h"
#include "json_read.h"
#include "options.h"
#include "print/json.h"
#include "print/messages.h"
#include "print/phrases.h"
#include "rules.h"
#include "select.h"
#include "store.h"

/* Print a report of what was exported or imported, and free its text. */
static int report_counts(const cli_call *call, char *text, const char *verb)
{
    if (call->json)
        return cli_print_report(text);

    json_t *counts;
    int rc;
    if ((rc = cli_json_adopt(&counts, text)) < 0)
        return rc;

    cli_phrase nodes = cli_count(cli_json_integer(counts, "nodes"), "node");
    cli_phrase links = cli_count(cli_json_integer(counts, "links"), "link");
    cli_phrase files = cli_count(cli_json_integer(counts, "files"), "file");
    cli_tell("%s %s, %s and %s", verb, nodes.text, links.text, files.text);
    json_decref(counts);
    return PROV_OK;
}

static bool wants_prov_json(const cli_call *call, const char *path)
{
    const char *format = cli_value(call, "format");
    if (format)
        return strcmp(format, "prov-json") == 0;

    const char *suffix = strrchr(path, '.');
    return suffix && strcmp(suffix, ".json") == 0;
}

static unsigned export_flags(const cli_call *call, const char *path)
{
    unsigned flags = 0;

    if (wants_prov_json(call, path))
        flags |= PROV_EXPORT_PROV_JSON;
    if (cli_flag(call, "force"))
        flags |= PROV_EXPORT_REPLACE;
    if (cli_flag(call, "skip-unfinished"))
        flags |= PROV_EXPORT_SKIP_UNFINISHED;
    return flags;
}

/* With --current they do not lead to callers, as a make also called runs that are superseded. */
static unsigned backward_links(const cli_call *call)
{
    if (cli_flag(call, "current"))
        return PROV_EXPORT_BACKWARD & ~PROV_LINKS_CALL;
    return PROV_EXPORT_BACKWARD;
}

/* Select the chosen nodes and all that they take along. *out stays NULL for the whole store. */
static int select_to_export(prov_selection **out, const cli_call *call)
{
    cli_rules rules = {
        .forward = {.followed = PROV_EXPORT_FORWARD, .fixed = PROV_EXPORT_FORWARD},
        .backward = {.followed = backward_links(call), .fixed = PROV_LINKS_INPUT},
    };
    int rc;

    if ((rc = cli_apply_rules(&rules, call)) < 0)
        return rc;
    if ((rc = cli_select_to_publish(out, call)) < 0)
        return rc;
    if (!*out)
        return PROV_OK;
    return prov_selection_grow(*out, rules.forward.followed, rules.backward.followed, 0);
}

static int export_nodes(const cli_call *call, const prov_selection *nodes, const char *path)
{
    prov_export_options options = {
        .size = sizeof options,
        .flags = export_flags(call, path),
        .nodes = nodes,
        .groups = cli_values(call, "group"),
    };
    char *text;
    int rc;

    if ((rc = prov_store_export(&text, call->store, path, &options)) < 0)
        return rc;
    return report_counts(call, text, "exported");
}

typedef struct earlier_runs {
    prov_selection *current;
    int64_t count;
} earlier_runs;

static int count_if_earlier(prov_node *node, void *context)
{
    earlier_runs *earlier = context;

    if (prov_node_kind(node) == PROV_CALCULATION &&
        !prov_selection_has(earlier->current, prov_node_id(node)))
        earlier->count++;
    return PROV_OK;
}

/* An archive is a record of what ran, so unlike a report it cannot leave those runs out. */
static int tell_of_earlier_runs(const cli_call *call, prov_selection *nodes)
{
    earlier_runs earlier = {0};
    int rc = cli_select_current_if_asked(&earlier.current, call);

    if (rc == PROV_OK && earlier.current)
        rc = prov_selection_each_node(nodes, count_if_earlier, &earlier);
    if (rc == PROV_OK && earlier.count > 0)
        cli_tell("beside the current runs, the archive has %s that they were really made from",
                 cli_count(earlier.count, "earlier run").text);
    prov_selection_free(earlier.current);
    return rc;
}

static int run_export(cli_call *call)
{
    const char *path = cli_value(call, "output");
    if (!path)
        return cli_usage_error("name the file to write with -o");
    if (cli_wants_crate(call, path))
        return cli_export_crate(call, path);
    if (cli_group_given(call, &cli_crate_group))
        return cli_usage_error("--title, --author and --license are for a crate: NAME.crate.zip");

    prov_selection *nodes = NULL;
    int rc = select_to_export(&nodes, call);
    if (rc == PROV_OK)
        rc = export_nodes(call, nodes, path);
    if (rc == PROV_OK)
        rc = tell_of_earlier_runs(call, nodes);
    prov_selection_free(nodes);
    return rc;
}

static const cli_option options[] = {
    {.name = "output", .letter = 'o', .value = "FILE", .help = "The file to write"},
    {.name = "format",
     .value = "FORMAT",
     .choices = "aiida|prov-json|ro-crate",
     .help = "By default aiida, unless the name ends in .json or .crate.zip"},
    {.name = "force", .letter = 'f', .help = "Replace the file if it exists"},
    {.name = "skip-unfinished", .help = "Leave out the processes that have not ended"},
    CLI_FOLLOW_OPTION,
    CLI_NO_FOLLOW_OPTION,
    {0},
};

const cli_command command_export = {
    .name = "export",
    .purpose = CLI_KEEP,
    .summary = "Write nodes to an AiiDA archive, an RO-Crate, or W3C PROV-JSON",
    .description = "Without a selection, that is the whole store. As in AiiDA, a node takes along "
                   "all that it was made from, and the workflows that called that.\n"
                   "A crate holds the lineage of one file or node, without private files or the "
                   "values of variables. 'prov reproduce' runs it.",
    .arguments = {CLI_NODES_ARGUMENT},
    .options = options,
    .groups = {&cli_select_group, &cli_crate_group},
    .json = "Print {nodes, links, files, absent_files}; for a crate, {steps, files, warnings}",
    .examples =
        {{.line = "prov export -g paper -o paper.aiida", .help = "A group, with its whole history"},
         {.line =
              "prov export figure.svg -o paper.crate.zip --author 'Your Name' --license CC-BY-4.0",
          .help = "A figure, with all that is needed to make it again"}},
    .needs = CLI_STORE_READ,
    .run = run_export,
};

static int run_import(cli_call *call)
{
    const char *path = call->arguments[0];
    char *text;
    int rc;

    /* A slip in the file's name is not to leave a new, empty store behind. */
    if (access(path, R_OK) < 0)
        return prov_error_from_errno(errno, "cannot read '%s'", path);
    if ((rc = cli_open_store(call, 0)) < 0)
        return rc;

    if ((rc = prov_store_import(&text, call->store, path)) < 0)
        return rc;
    return report_counts(call, text, "added");
}

const cli_command command_import = {
    .name = "import",
    .purpose = CLI_KEEP,
    .summary = "Add the nodes of an AiiDA archive",
    .description = "Adds all of it or nothing, and leaves the nodes that the store has already as "
                   "they are. Results that prov made are then served, "
                   "so import only what you trust.",
    .arguments = {{.name = "FILE", .help = "An archive from prov, or from AiiDA 2"}},
    .json = "Print {nodes, links, files, computers, groups, comments, logs, known}",
    .examples = {{.line = "prov import paper.aiida", .help = "Take in a colleague's study"}},
    .run = run_import,
};
