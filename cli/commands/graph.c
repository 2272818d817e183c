/* Drawing the graph around some nodes. */
#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>

#include "select.h"

typedef struct drawing {
    FILE *out;
    const prov_selection *nodes;
    int64_t current;
} drawing;

/* Graphviz reads backslashes and HTML entities even in a quoted string. */
static void put_text(FILE *out, const char *bytes)
{
    json_t *valid = cli_require(prov_json_from_bytes(cli_shorten(bytes, 48).text));

    for (const char *at = json_string_value(valid); *at; at++)
        if (*at == '&')
            fputs("&amp;", out);
        else if ((unsigned char)*at < ' ' || *at == 0x7F ||
                 (*at == '\xC2' && (unsigned char)at[1] < 0xA0 && at++))
            fputc(' ', out);
        else
            fprintf(out, *at == '"' || *at == '\\' ? "\\%c" : "%c", *at);
    json_decref(valid);
}

static int put_link(prov_link_type type, const char *label, prov_node *source, void *context)
{
    const drawing *d = context;

    if (!prov_selection_has(d->nodes, prov_node_id(source)))
        return 0;
    fprintf(d->out, "  n%" PRId64 " -> n%" PRId64 " [label=\"", prov_node_id(source), d->current);
    put_text(d->out, type & PROV_LINKS_CALL && strcmp(label, "CALL") == 0 ? "" : label);
    fprintf(d->out, "\", style=%s];\n",
            type & PROV_LINKS_CALL                             ? "dotted"
            : type & (PROV_LINK_RETURN | PROV_LINK_INPUT_WORK) ? "dashed"
                                                               : "solid");
    return 0;
}

static int put_node(prov_node *node, void *context)
{
    drawing *d = context;
    prov_kind kind = prov_node_kind(node);
    cli_style style;
    bool valid;
    int rc = prov_node_valid_cache(&valid, node);

    fprintf(d->out, "  n%" PRId64 " [label=\"", d->current = prov_node_id(node));
    put_text(d->out, cli_node_summary(node).text);
    fputs(*prov_node_label(node) ? "\\n" : "", d->out);
    put_text(d->out, prov_node_label(node));
    fprintf(d->out, "\\n%" PRId64 " %s%s\", shape=%s, fillcolor=\"%s\", style=\"filled%s\"%s];\n",
            d->current, cli_node_status(node, &style).text,
            !valid && !strstr(cli_node_status(node, &style).text, "invalid") ? " invalid" : "",
            kind == PROV_DATA ? "ellipse" : "box",
            kind == PROV_DATA          ? "#dcefdc"
            : kind == PROV_CALCULATION ? "#dbe7f7"
                                       : "#fbe9cf",
            prov_node_cached_from(node) ? ",dashed" : "",
            valid ? "" : ", color=\"#c01c28\", fontcolor=\"#c01c28\", penwidth=2");
    return rc < 0 ? rc : prov_node_each_link(node, PROV_INCOMING, PROV_LINKS_ALL, put_link, d);
}

static int write_dot(FILE *out, prov_selection *nodes)
{
    fputs("digraph provenance {\n  node [fontname=Helvetica, fontsize=11];\n  edge "
          "[fontname=Helvetica, fontsize=9, color=\"#666666\"];\n",
          out);
    int rc = prov_selection_each_node(nodes, put_node, &(drawing){out, nodes, 0});
    fputs("}\n", out);
    return rc == PROV_OK && (fflush(out) || ferror(out))
               ? prov_error_from_errno(errno, "cannot write the graph")
               : rc;
}

static int render(FILE *out, prov_selection *nodes, const char *format)
{
    FILE *dot = tmpfile();
    posix_spawn_file_actions_t actions;
    int status = 0, error,
        rc = dot ? write_dot(dot, nodes)
                 : prov_error_from_errno(errno, "cannot make a temporary file");
    pid_t pid;

    if (rc == PROV_OK && dot && fseek(dot, 0, SEEK_SET) == 0 &&
        posix_spawn_file_actions_init(&actions) == 0) {
        posix_spawn_file_actions_adddup2(&actions, fileno(dot), 0);
        posix_spawn_file_actions_adddup2(&actions, fileno(out), 1);
        if ((error =
                 posix_spawnp(&pid, "dot", &actions, NULL,
                              (char *const *)(const char *[]){"dot", "-T", format, NULL}, environ)))
            rc = prov_error_set(PROV_EUNSUPPORTED,
                                "cannot run Graphviz's dot (%s); install graphviz, or write DOT",
                                strerror(error));
        else if (waitpid(pid, &status, 0) < 0 || status != 0)
            rc = prov_error_set(PROV_EFAILED, "Graphviz could not draw the graph");
        posix_spawn_file_actions_destroy(&actions);
    }
    if (dot)
        fclose(dot);
    return rc;
}

static int choose(prov_selection **out, const cli_call *call)
{
    int64_t depth = 0;
    int rc;

    if ((rc = cli_select(out, call, 0)) < 0 ||
        (rc = *out ? cli_integer_value(&depth, call, "depth", 1)
                   : cli_usage_error("name a NODE, or select some")) < 0)
        return rc;
    if (cli_flag(call, "descendants"))
        return prov_selection_grow(*out, PROV_LINKS_ALL, 0, depth);
    return (rc = prov_selection_grow(*out, PROV_LINKS_OUTPUT | PROV_LINKS_CALL, 0, depth)) < 0
               ? rc
               : prov_selection_grow(*out, 0, PROV_LINKS_INPUT | PROV_LINK_CREATE, depth);
}

static int graph(cli_call *call)
{
    const char *path = cli_value(call, "output"), *suffix = path ? strrchr(path, '.') : NULL;
    const char *format = cli_flag(call, "format")                ? cli_value(call, "format")
                         : !suffix || strcmp(suffix, ".gv") == 0 ? "dot"
                                                                 : suffix + 1;
    if (strlen(format) != 3 || !strstr("dot svg png pdf", format) || strchr(format, ' '))
        return cli_usage_error("'%s' is none of dot, svg, png and pdf; name one with --format",
                               format);
    if (!path && *format == 'p' && cli_terminal_width(stdout))
        return cli_usage_error("a picture does not go on a terminal; name a file with -o");

    prov_selection *nodes;
    cli_file file;
    int rc;
    if ((rc = choose(&nodes, call)) == PROV_OK &&
        (rc = cli_file_open(&file, call->store, path)) == PROV_OK)
        rc = cli_file_close(&file, strcmp(format, "dot") == 0 ? write_dot(file.stream, nodes)
                                                              : render(file.stream, nodes, format));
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
    {0},
};

const cli_command command_graph = {
    .name = "graph",
    .purpose = CLI_LOOK,
    .summary = "Draw how nodes were made",
    .description = "Draws the nodes, their outputs and calls, and all that those were made from. "
                   "Data is green, calculations are blue and workflows orange. "
                   "A clone has a dashed edge, and an invalid node a red one.",
    .arguments = {CLI_NODES_ARGUMENT},
    .options = options,
    .groups = {&cli_select_group},
    .examples = {{"prov graph last -o graph.svg", "The newest result's history"}},
    .needs = CLI_STORE_READ,
    .run = graph,
};
