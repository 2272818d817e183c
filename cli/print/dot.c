#include "print/dot.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include <prov/json.h>

#include "print/nodes.h"
#include "print/phrases.h"
#include "print/text.h"
#include "require.h"

/* The columns to which each line of a label is shortened. */
#define LABEL_WIDTH 48

#define DATA_COLOUR        "#dcefdc" /* green */
#define CALCULATION_COLOUR "#dbe7f7" /* blue */
#define WORKFLOW_COLOUR    "#fbe9cf" /* orange */
#define INVALID_COLOUR     "#c01c28" /* red */
#define LINK_COLOUR        "#666666" /* grey */

typedef struct dot_writer {
    FILE *out;
    const prov_selection *nodes;
    int64_t target; /* the node whose incoming links are being written */
} dot_writer;

/* The bytes that the control character at the start of UTF-8 text takes, or 0 if there is none. */
static size_t control_size(const char *text)
{
    const unsigned char *bytes = (const unsigned char *)text;

    if (bytes[0] < ' ' || bytes[0] == 0x7F)
        return 1;
    if (bytes[0] == 0xC2 && bytes[1] < 0xA0) /* U+0080 to U+009F */
        return 2;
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

static int write_link(prov_link_type type, const char *label, prov_node *source, void *context)
{
    const dot_writer *writer = context;
    int64_t source_id = prov_node_id(source);

    if (!prov_selection_has(writer->nodes, source_id))
        return PROV_OK;

    /* The default label of a call says no more than the style of its line. */
    bool has_default_label = (type & PROV_LINKS_CALL) && strcmp(label, "CALL") == 0;

    fprintf(writer->out, "  n%" PRId64 " -> n%" PRId64 " [label=\"", source_id, writer->target);
    if (!has_default_label)
        write_text(writer->out, label);
    fprintf(writer->out, "\", style=%s];\n", link_style(type));
    return PROV_OK;
}

/* The lines are the node's summary, its label if it has one, and its id and status. */
static void write_node_label(FILE *out, prov_node *node)
{
    const char *label = prov_node_label(node);
    cli_style style;

    fputs("label=\"", out);
    write_text(out, cli_node_summary(node).text);
    if (*label) {
        fputs("\\n", out);
        write_text(out, label);
    }
    fprintf(out, "\\n%" PRId64 " %s\"", prov_node_id(node), cli_node_status(&style, node).text);
}

static const char *fill_colour(prov_kind kind)
{
    if (kind == PROV_DATA)
        return DATA_COLOUR;
    if (kind == PROV_CALCULATION)
        return CALCULATION_COLOUR;
    return WORKFLOW_COLOUR;
}

/* Write a node, and the links that lead to it. */
static int write_node(prov_node *node, void *context)
{
    dot_writer *writer = context;
    FILE *out = writer->out;
    prov_kind kind = prov_node_kind(node);
    bool valid;
    int rc;

    if ((rc = prov_node_valid_cache(&valid, node)) < 0)
        return rc;

    fprintf(out, "  n%" PRId64 " [", prov_node_id(node));
    write_node_label(out, node);
    fprintf(out, ", shape=%s", kind == PROV_DATA ? "ellipse" : "box");
    fprintf(out, ", fillcolor=\"%s\"", fill_colour(kind));
    fprintf(out, ", style=\"%s\"", prov_node_cached_from(node) ? "filled,dashed" : "filled");
    if (!valid)
        fprintf(out, ", color=\"%s\", fontcolor=\"%s\", penwidth=2", INVALID_COLOUR,
                INVALID_COLOUR);
    fputs("];\n", out);

    writer->target = prov_node_id(node);
    return prov_node_each_link(node, PROV_INCOMING, PROV_LINKS_ALL, write_link, writer);
}

int cli_write_dot(FILE *out, prov_selection *nodes)
{
    dot_writer writer = {.out = out, .nodes = nodes};

    fputs("digraph provenance {\n", out);
    fputs("  node [fontname=Helvetica, fontsize=11];\n", out);
    fprintf(out, "  edge [fontname=Helvetica, fontsize=9, color=\"%s\"];\n", LINK_COLOUR);
    int rc = prov_selection_each_node(nodes, write_node, &writer);
    fputs("}\n", out);

    if (rc < 0)
        return rc;
    if (fflush(out) != 0 || ferror(out))
        return prov_error_from_errno(errno, "cannot write the graph");
    return PROV_OK;
}
