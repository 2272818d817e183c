#include "print/dot.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include <prov/json.h>
#include <prov/link.h>
#include <prov/node.h>
#include <prov/selection.h>
#include <prov/validity.h>

#include "format.h"
#include "print/nodes.h"
#include "print/phrases.h"
#include "print/text.h"
#include "require.h"
#include "study/folds.h"
#include "study/names.h"

/* The columns to which each line of a label is shortened. */
#define LABEL_WIDTH 48

#define DATA_COLOUR        "#dcefdc" /* green */
#define CALCULATION_COLOUR "#dbe7f7" /* blue */
#define WORKFLOW_COLOUR    "#fbe9cf" /* orange */
#define INVALID_COLOUR     "#c01c28" /* red */
#define SUPERSEDED_COLOUR  "#eeeeee" /* light grey */
#define LINK_COLOUR        "#666666" /* grey */

typedef struct dot_writer {
    FILE *out;
    const cli_present *present;
    cli_folds *folds;
    json_t *arrows;    /* an object whose keys are the arrows that are written */
    prov_node *target; /* whose incoming links are being written */
} dot_writer;

/* The bytes that the control character at the start of UTF-8 text takes, or 0 if there is none. */
static size_t control_size(const char *text)
{
    const unsigned char *bytes = (const unsigned char *)text;

    if (bytes[0] < ' ' || bytes[0] == 0x7F)
        return 1;
    if (bytes[0] == 0xC2 && bytes[1] < 0xA0) /* U+0080 to U+009F */
        return 2;

    /* U+2028 to U+202E and U+2066 to U+2069 break lines, or change the direction of text. */
    if (bytes[0] == 0xE2 && bytes[1] == 0x80 && bytes[2] >= 0xA8 && bytes[2] <= 0xAE)
        return 3;
    if (bytes[0] == 0xE2 && bytes[1] == 0x81 && bytes[2] >= 0xA6 && bytes[2] <= 0xA9)
        return 3;
    return 0;
}

/* Write part of a quoted string. Even there, Graphviz reads backslashes and HTML entities. */
static void write_text(FILE *out, const char *bytes)
{
    json_t *utf8 = cli_require(prov_json_from_bytes(cli_shorten(bytes, LABEL_WIDTH).text));

    const char *at = json_string_value(utf8);
    while (*at) {
        size_t control = control_size(at);
        if (control > 0) {
            fputc(' ', out);
            at += control;
            continue;
        }

        if (*at == '&')
            fputs("&amp;", out);
        else if (*at == '"' || *at == '\\')
            fprintf(out, "\\%c", *at);
        else
            fputc(*at, out);
        at++;
    }
    json_decref(utf8);
}

static const char *link_style(prov_link_type type)
{
    if (type & PROV_LINKS_CALL)
        return "dotted";
    if (type & (PROV_LINK_RETURN | PROV_LINK_INPUT_WORK))
        return "dashed";
    return "solid";
}

/* Whether a link's label tells more than the names at its ends and the style of its line. */
static bool is_label_telling(prov_link_type type, const char *label, const prov_node *source,
                             const prov_node *target)
{
    if (type & PROV_LINKS_CALL)
        return strcmp(label, "CALL") != 0 && !cli_is_make(source);

    /* Data is named after the link that made it, and a command's labels after its files. */
    return type != PROV_LINK_CREATE && !cli_is_make(source) && !cli_is_command(target);
}

static int write_link(prov_link_type type, const char *label, prov_node *source, void *context)
{
    const dot_writer *writer = context;
    const cli_fold *from = cli_fold_of(writer->folds, prov_node_id(source));
    const cli_fold *to = cli_fold_of(writer->folds, prov_node_id(writer->target));

    if (!from)
        return PROV_OK;

    /* The links that a fold sends to one node differ only by a number in their labels. */
    bool is_one_of_many = from->count > to->count || (to->count > 1 && !(type & PROV_LINKS_INPUT));
    if (is_one_of_many || !is_label_telling(type, label, source, writer->target))
        label = "";

    char *key = cli_format("%" PRId64 " %" PRId64 " %d %s", from->first, to->first, type, label);
    bool is_written = json_object_get(writer->arrows, key) != NULL;
    json_object_set_new_nocheck(writer->arrows, key, json_true());
    free(key);
    if (is_written)
        return PROV_OK;

    fprintf(writer->out, "  n%" PRId64 " -> n%" PRId64 " [label=\"", from->first, to->first);
    write_text(writer->out, label);
    fprintf(writer->out, "\", style=%s];\n", link_style(type));
    return PROV_OK;
}

/* Write a further line of a label, unless it is empty or repeats the name. */
static void write_detail(FILE *out, const char *detail, const char *name)
{
    if (!*detail || strcmp(detail, name) == 0)
        return;
    fputs("\\n", out);
    write_text(out, detail);
}

/* The lines after a single node's name: what it is, its label, and its id and status. */
static void write_node_details(FILE *out, prov_node *node, const char *name)
{
    cli_style style;

    if (strcmp(prov_node_type(node), "data.file") != 0)
        write_detail(out, cli_node_summary(node).text, name);
    write_detail(out, prov_node_label(node), name);
    fprintf(out, "\\n#%" PRId64 " %s", prov_node_id(node), cli_node_status(&style, node).text);
}

/* The line after a fold's name, such as "5 runs: 4 finished, 1 failed". */
static void write_fold_details(FILE *out, const cli_fold *fold)
{
    bool is_data = fold->kind == PROV_DATA;
    const char *separator = ": ";

    fprintf(out, "\\n%s", cli_count(fold->count, is_data ? "node" : "run").text);
    for (cli_standing standing = 0; standing < CLI_STANDING_END; standing++) {
        int64_t count = fold->standings[standing];

        if (count == 0 || (is_data && standing == CLI_STANDING_FINISHED))
            continue;
        fprintf(out, "%s%" PRId64 " %s", separator, count, cli_standing_name(standing));
        separator = ", ";
    }
}

static const char *fill_colour(const cli_fold *fold)
{
    if (fold->standings[CLI_STANDING_SUPERSEDED] == fold->count)
        return SUPERSEDED_COLOUR;
    if (fold->kind == PROV_DATA)
        return DATA_COLOUR;
    if (fold->kind == PROV_CALCULATION)
        return CALCULATION_COLOUR;
    return WORKFLOW_COLOUR;
}

/* `node` is the first of the fold. */
static void write_fold(FILE *out, const cli_fold *fold, prov_node *node)
{
    bool is_single = fold->count == 1;
    bool is_clone = fold->standings[CLI_STANDING_CACHED] == fold->count;

    fprintf(out, "  n%" PRId64 " [label=\"", fold->first);
    write_text(out, fold->name);
    if (is_single) {
        write_node_details(out, node, fold->name);
        is_clone = prov_node_cached_from(node) != NULL;
    } else {
        write_fold_details(out, fold);
    }

    fprintf(out, "\", shape=%s", fold->kind == PROV_DATA ? "ellipse" : "box");
    fprintf(out, ", fillcolor=\"%s\"", fill_colour(fold));
    fprintf(out, ", style=\"%s\"", is_clone ? "filled,dashed" : "filled");
    if (!is_single)
        fputs(", peripheries=2", out);
    if (fold->standings[CLI_STANDING_INVALID] > 0)
        fprintf(out, ", color=\"%s\", fontcolor=\"%s\", penwidth=2", INVALID_COLOUR,
                INVALID_COLOUR);
    fputs("];\n", out);
}

/* Write a node's fold if that begins with it, and the links that lead to the node. */
static int write_node(prov_node *node, void *context)
{
    dot_writer *writer = context;
    const cli_fold *fold = cli_fold_of(writer->folds, prov_node_id(node));

    if (!fold)
        return PROV_OK;
    if (fold->first == prov_node_id(node))
        write_fold(writer->out, fold, node);

    writer->target = node;
    return cli_each_source(writer->present, node, PROV_LINKS_ALL, write_link, writer);
}

static int write_graph(dot_writer *writer, prov_selection *nodes)
{
    FILE *out = writer->out;

    fputs("digraph provenance {\n", out);
    fputs("  node [fontname=Helvetica, fontsize=11];\n", out);
    fprintf(out, "  edge [fontname=Helvetica, fontsize=9, color=\"%s\"];\n", LINK_COLOUR);
    int rc = prov_selection_each_node(nodes, write_node, writer);
    fputs("}\n", out);
    return rc;
}

int cli_write_dot(FILE *out, prov_selection *nodes, const cli_present *present, bool fold_sweeps)
{
    dot_writer writer = {.out = out, .present = present, .arrows = cli_require(json_object())};

    int rc = cli_folds_new(&writer.folds, nodes, present, fold_sweeps);
    if (rc == PROV_OK)
        rc = write_graph(&writer, nodes);
    cli_folds_free(writer.folds);
    json_decref(writer.arrows);

    if (rc < 0)
        return rc;
    if (fflush(out) != 0 || ferror(out))
        return prov_error_from_errno(errno, "cannot write the graph");
    return PROV_OK;
}
