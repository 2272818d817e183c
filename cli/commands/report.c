/* prov report: one HTML file that holds a study and the means to explore it. */
#include "command.h"
#include <prov/base.h>
#include <prov/selection.h>

#include "options.h"
#include "print/file.h"
#include "print/messages.h"
#include "print/phrases.h"
#include "report/page.h"
#include "select.h"
#include "study/present.h"

static int write_report(const char *path, const cli_call *call, prov_selection *nodes,
                        prov_selection *current)
{
    const cli_report report = {
        .store = call->store,
        .nodes = nodes,
        .current = current,
        .title = cli_value_or(call, "title", "Provenance report"),
        .without_contents = cli_flag(call, "no-files"),
    };
    int64_t node_count;
    cli_file file;
    int rc;

    if ((rc = cli_file_open(&file, call->store, path)) < 0)
        return rc;
    rc = cli_write_report(&node_count, file.stream, &report);
    if ((rc = cli_file_close(&file, rc)) < 0)
        return rc;

    cli_tell("wrote a report of %s to %s", cli_count(node_count, "node").text, path);
    return PROV_OK;
}

/* With --current no caller is added, as a make also called runs that have been superseded since. */
static int add_history(prov_selection *nodes, const cli_present *present)
{
    int rc;

    if (!present->current)
        return prov_selection_grow(nodes, PROV_EXPORT_FORWARD, PROV_EXPORT_BACKWARD, 0);
    if ((rc = cli_add_origins(nodes, present, 0)) < 0)
        return rc;
    return prov_selection_grow(nodes, PROV_EXPORT_FORWARD, 0, 0);
}

static int run_report(cli_call *call)
{
    const char *path = cli_value_or(call, "output", "report.html");
    cli_present present = {.store = call->store};
    prov_selection *nodes = NULL;
    int rc;

    if ((rc = cli_select_to_publish(&nodes, call)) < 0)
        goto done;
    if ((rc = cli_select_current_if_asked(&present.current, call)) < 0)
        goto done;
    if (nodes && (rc = add_history(nodes, &present)) < 0)
        goto done;

    rc = write_report(path, call, nodes, present.current);
done:
    prov_selection_free(present.current);
    prov_selection_free(nodes);
    return rc;
}

static const cli_option options[] = {
    {.name = "output",
     .letter = 'o',
     .value = "FILE",
     .help = "The file to write; report.html by default"},
    {.name = "title", .value = "TEXT", .help = "Its heading"},
    {.name = "no-files", .help = "Leave out the contents of files, figures too"},
    {0},
};

const cli_command command_report = {
    .name = "report",
    .purpose = CLI_LOOK,
    .summary = "Write a page for exploring a study in a browser",
    .description = "One HTML file that works offline. It draws the steps of the study, and has a "
                   "table of the runs, their figures, a plot, and a comparison of any two runs.\n"
                   "It holds the nodes that an export would, with their text files of up to 64 KiB "
                   "and their figures of up to 4 MiB. Each of those two kinds may fill 32 MiB.",
    .arguments = {CLI_NODES_ARGUMENT},
    .options = options,
    .groups = {&cli_select_group},
    .examples = {{.line = "prov report -g paper -o supplement.html",
                  .help = "A supplement for a paper"}},
    .needs = CLI_STORE_READ,
    .run = run_report,
};
