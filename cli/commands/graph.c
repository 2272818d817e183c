/* prov graph: drawing the graph around some nodes. */
#include <errno.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include <prov/base.h>
#include <prov/link.h>
#include <prov/selection.h>

#include "command.h"
#include "options.h"
#include "print/dot.h"
#include "print/file.h"
#include "print/terminal.h"
#include "select.h"
#include "study/present.h"

/* Have Graphviz turn the DOT in `dot` into a picture in `out`. */
static int run_graphviz(FILE *out, FILE *dot, const char *format)
{
    const char *const arguments[] = {"dot", "-T", format, NULL};
    posix_spawn_file_actions_t actions;
    pid_t pid;

    int error = posix_spawn_file_actions_init(&actions);
    if (error)
        return prov_error_from_errno(error, "cannot run Graphviz's dot");

    posix_spawn_file_actions_adddup2(&actions, fileno(dot), STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&actions, fileno(out), STDOUT_FILENO);
    error = posix_spawnp(&pid, arguments[0], &actions, NULL, (char *const *)arguments, environ);
    posix_spawn_file_actions_destroy(&actions);
    if (error)
        return prov_error_set(PROV_EUNSUPPORTED,
                              "cannot run Graphviz's dot (%s); install graphviz, or write DOT",
                              strerror(error));

    int status;
    if (waitpid(pid, &status, 0) < 0 || status != 0)
        return prov_error_set(PROV_EFAILED, "Graphviz could not draw the graph");
    return PROV_OK;
}

static int write_picture(FILE *out, prov_selection *nodes, const cli_present *present,
                         bool fold_sweeps, const char *format)
{
    FILE *dot = tmpfile();
    if (!dot)
        return prov_error_from_errno(errno, "cannot make a temporary file");

    int rc;
    if ((rc = cli_write_dot(dot, nodes, present, fold_sweeps)) < 0)
        goto done;
    if (fseek(dot, 0, SEEK_SET) != 0) {
        rc = prov_error_from_errno(errno, "cannot read a temporary file");
        goto done;
    }
    rc = run_graphviz(out, dot, format);
done:
    fclose(dot);
    return rc;
}

/* The caller frees *out, even after a failure. */
static int select_to_draw(prov_selection **out, const cli_call *call, const cli_present *present)
{
    int64_t depth = 0; /* no limit */
    int rc;

    if ((rc = cli_select(out, call, 0)) < 0)
        return rc;
    if ((rc = cli_integer_value(&depth, call, "depth", 1)) < 0)
        return rc;
    if (!*out)
        return cli_select_all(out, call->store);

    if (cli_flag(call, "descendants"))
        return prov_selection_grow(*out, PROV_LINKS_ALL, 0, depth);

    /* First the nodes' outputs and calls, and then all that those were made from. */
    if ((rc = prov_selection_grow(*out, PROV_LINKS_OUTPUT | PROV_LINKS_CALL, 0, depth)) < 0)
        return rc;
    return cli_add_origins(*out, present, depth);
}

/* The format that a file's name suggests. `path` is NULL for standard output. */
static const char *format_of_path(const char *path)
{
    const char *suffix = path ? strrchr(path, '.') : NULL;

    if (!suffix || strcmp(suffix, ".gv") == 0)
        return "dot";
    return suffix + 1;
}

static int check_format(const char *format, const char *path)
{
    bool is_text = strcmp(format, "dot") == 0 || strcmp(format, "svg") == 0;
    bool is_binary = strcmp(format, "png") == 0 || strcmp(format, "pdf") == 0;

    if (!is_text && !is_binary)
        return cli_usage_error("'%s' is none of dot, svg, png and pdf; name one with --format",
                               format);
    if (is_binary && !path && cli_terminal_width(stdout) > 0)
        return cli_usage_error("a picture does not go on a terminal; name a file with -o");
    return PROV_OK;
}

static int run_graph(cli_call *call)
{
    const char *path = cli_value(call, "output");
    const char *format = cli_value_or(call, "format", format_of_path(path));
    bool fold_sweeps = !cli_flag(call, "no-fold");
    cli_present present = {.store = call->store};
    prov_selection *nodes = NULL;
    cli_file file;
    int rc;

    if ((rc = check_format(format, path)) < 0)
        return rc;
    if ((rc = cli_select_current_if_asked(&present.current, call)) < 0)
        goto done;
    if ((rc = select_to_draw(&nodes, call, &present)) < 0)
        goto done;

    if ((rc = cli_file_open(&file, call->store, path)) < 0)
        goto done;
    if (strcmp(format, "dot") == 0)
        rc = cli_write_dot(file.stream, nodes, &present, fold_sweeps);
    else
        rc = write_picture(file.stream, nodes, &present, fold_sweeps, format);
    rc = cli_file_close(&file, rc);
done:
    prov_selection_free(present.current);
    prov_selection_free(nodes);
    return rc;
}

static const cli_option options[] = {
    {.name = "output",
     .letter = 'o',
     .value = "FILE",
     .help = "Write this file, in the format that its name ends in"},
    {.name = "format",
     .value = "FORMAT",
     .choices = "dot|svg|png|pdf",
     .help = "All but dot need Graphviz"},
    {.name = "descendants", .help = "Draw what depends on the nodes, and not how they were made"},
    {.name = "depth", .value = "N", .help = "Follow at most N links each way"},
    {.name = "no-fold", .help = "Draw each run of a sweep, and each of its files"},
    {0},
};

const cli_command command_graph = {
    .name = "graph",
    .purpose = CLI_LOOK,
    .summary = "Draw how nodes were made",
    .description =
        "Draws the nodes, their outputs and calls, and all that those were made from. "
        "Without a selection, it draws the whole store. "
        "Data is green, calculations are blue and workflows orange. "
        "A clone has a dashed edge, an invalid node a red one, and a superseded node is grey. "
        "A sweep is folded into one box, which counts its runs.",
    .arguments = {CLI_NODES_ARGUMENT},
    .options = options,
    .groups = {&cli_select_group},
    .examples = {{.line = "prov graph last -o graph.svg", .help = "The newest result's history"}},
    .needs = CLI_STORE_READ,
    .run = run_graph,
};
