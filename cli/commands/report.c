/* prov report: one HTML file that holds a graph and the means to explore it.
 *
 * The file is assets/report.html, then the nodes as JSON, then assets/report.js. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <prov/json.h>

#include "command.h"
#include "json_read.h"
#include "node_json.h"
#include "options.h"
#include "print/file.h"
#include "print/messages.h"
#include "print/nodes.h"
#include "print/phrases.h"
#include "print/text.h"
#include "require.h"
#include "select.h"

#define FILE_BYTES_MAX      (64 << 10)
#define ALL_FILES_BYTES_MAX (32 << 20)
#define ENTRIES_MAX         200 /* that are listed for one node */

/* As the bytes that are left for contents: not even an empty file fits. */
#define NO_ROOM (-1)

/* The build embeds these from assets/. */
extern const char cli_report_page[];
extern const char cli_report_script[];

typedef struct report_writer {
    FILE *out;
    const prov_selection *nodes; /* NULL for the whole store */
    int64_t node_count;          /* written so far */
    json_t *embedded;            /* an object whose keys are the digests of embedded contents */
    int64_t bytes_left;          /* for further contents */
} report_writer;

/* What is gathered for one node. */
typedef struct node_parts {
    report_writer *writer;
    prov_node *node;
    json_t *links;    /* an array of [source, type, label] */
    json_t *files;    /* an array of [name, size, digest] */
    json_t *contents; /* texts by digest, apart from those that an earlier node has */
} node_parts;

/* With no "<" in it, JSON cannot end its script element. */
static void write_json(FILE *out, const json_t *value)
{
    char *text = cli_json_inline(value);

    for (const char *at = text; *at; at++) {
        if (*at == '<')
            fputs("\\u003c", out);
        else
            fputc(*at, out);
    }
    free(text);
}

static int add_link(prov_link_type type, const char *label, prov_node *source, void *context)
{
    node_parts *parts = context;
    const prov_selection *nodes = parts->writer->nodes;
    int64_t source_id = prov_node_id(source);

    if (nodes && !prov_selection_has(nodes, source_id))
        return PROV_OK;

    json_t *link = json_pack("[Iso]", (json_int_t)source_id, prov_link_type_name(type),
                             prov_json_from_bytes(label));
    json_array_append_new(parts->links, link);
    return PROV_OK;
}

static bool should_embed(const report_writer *writer, const prov_entry *entry)
{
    if (!entry->digest || json_object_get(writer->embedded, entry->digest))
        return false;
    return entry->size <= FILE_BYTES_MAX && entry->size <= writer->bytes_left;
}

/* Embed a file's contents, unless they cannot be read or are no text. */
static void embed_contents(node_parts *parts, const prov_entry *entry)
{
    report_writer *writer = parts->writer;
    char *bytes;
    size_t size;

    if (prov_node_read(&bytes, &size, parts->node, entry->name) < 0)
        return;

    /* json_string() refuses what is not UTF-8, but would just stop at a NUL. */
    json_t *text = strlen(bytes) == size ? json_string(bytes) : NULL;
    prov_free(bytes);
    if (!text || json_object_set_new(parts->contents, entry->digest, text) < 0)
        return;

    json_object_set(writer->embedded, entry->digest, json_true());
    writer->bytes_left -= entry->size;
}

static int add_file(const prov_entry *entry, void *context)
{
    node_parts *parts = context;

    if (json_array_size(parts->files) == ENTRIES_MAX)
        return PROV_OK;

    json_t *file = json_pack("[oIs?]", prov_json_from_bytes(entry->name), (json_int_t)entry->size,
                             entry->digest);
    json_array_append_new(parts->files, file);

    if (should_embed(parts->writer, entry))
        embed_contents(parts, entry);
    return PROV_OK;
}

/* Add the texts that the page shows to a node's description. */
static void add_texts(json_t *described, prov_node *node)
{
    /* As text, the attributes keep integers that a browser's numbers would round. */
    char *attributes = cli_json_inline(json_object_get(described, "attributes"));
    json_object_set_new(described, "attributes", json_string(attributes));
    free(attributes);

    cli_style style;
    json_object_set_new(described, "summary", prov_json_from_bytes(cli_node_summary(node).text));
    json_object_set_new(described, "status", json_string(cli_node_status(&style, node).text));
}

static int add_links_and_files(json_t *described, report_writer *writer, prov_node *node)
{
    node_parts parts = {
        .writer = writer,
        .node = node,
        .links = cli_require(json_array()),
        .files = cli_require(json_array()),
        .contents = cli_require(json_object()),
    };

    int rc = prov_node_each_link(node, PROV_INCOMING, PROV_LINKS_ALL, add_link, &parts);
    if (rc == PROV_OK)
        rc = prov_node_each_entry(node, add_file, &parts);

    json_object_set_new(described, "contents", parts.contents);
    json_object_set_new(described, "links", parts.links);
    json_object_set_new(described, "files", parts.files);
    return rc;
}

static int write_node(prov_node *node, void *context)
{
    report_writer *writer = context;
    json_t *described;
    int rc;

    if ((rc = cli_node_json(&described, node)) < 0)
        return rc;
    add_texts(described, node);
    if ((rc = add_links_and_files(described, writer, node)) < 0)
        goto done;

    if (writer->node_count > 0)
        fputs(",\n", writer->out);
    write_json(writer->out, described);
    writer->node_count++;
done:
    json_decref(described);
    return rc;
}

static int write_node_unless_set_aside(prov_node *node, void *writer)
{
    bool is_set_aside;
    int rc;

    if ((rc = prov_node_is_set_aside(&is_set_aside, node)) < 0)
        return rc;
    if (is_set_aside)
        return PROV_OK;
    return write_node(node, writer);
}

static void write_opening(FILE *out, const char *title)
{
    json_t *string = cli_require(prov_json_from_bytes(title));

    fputs(cli_report_page, out);
    fputs("<script id=\"data\" type=\"application/json\">{\"title\": ", out);
    write_json(out, string);
    fputs(", \"nodes\": [\n", out);
    json_decref(string);
}

static void write_closing(FILE *out)
{
    fputs("]}</script>\n", out);
    fprintf(out, "<script>\n%s</script>\n", cli_report_script);
}

static int write_report(const cli_file *file, const cli_call *call, prov_selection *nodes)
{
    report_writer writer = {
        .out = file->stream,
        .nodes = nodes,
        .embedded = cli_require(json_object()),
        .bytes_left = cli_flag(call, "no-files") ? NO_ROOM : ALL_FILES_BYTES_MAX,
    };
    int rc;

    write_opening(writer.out, cli_value_or(call, "title", "Provenance report"));
    if (nodes)
        rc = prov_selection_each_node(nodes, write_node, &writer);
    else
        rc = prov_store_each_node(call->store, NULL, write_node_unless_set_aside, &writer);
    write_closing(writer.out);

    if (rc == PROV_OK)
        cli_tell("wrote a report of %s to %s", cli_count(writer.node_count, "node").text,
                 file->path);
    json_decref(writer.embedded);
    return rc;
}

static int run_report(cli_call *call)
{
    const char *path = cli_value_or(call, "output", "report.html");
    prov_selection *nodes = NULL;
    cli_file file;
    int rc;

    if ((rc = cli_select_to_publish(&nodes, call)) < 0)
        goto done;
    if (nodes) {
        if ((rc = prov_selection_grow(nodes, PROV_EXPORT_FORWARD, PROV_EXPORT_BACKWARD, 0)) < 0)
            goto done;
    }

    if ((rc = cli_file_open(&file, call->store, path)) < 0)
        goto done;
    rc = write_report(&file, call, nodes);
    rc = cli_file_close(&file, rc);
done:
    prov_selection_free(nodes);
    return rc;
}

static const cli_option options[] = {
    {.name = "output",
     .letter = 'o',
     .value = "FILE",
     .help = "The file to write; report.html by default"},
    {.name = "title", .value = "TEXT", .help = "Its heading"},
    {.name = "no-files", .help = "Leave out the contents of files"},
    {0},
};

const cli_command command_report = {
    .name = "report",
    .purpose = CLI_LOOK,
    .summary = "Write a page for exploring the graph in a browser",
    .description = "One HTML file that works offline, with search, a graph, a plot, and each "
                   "node's attributes and hash. It holds the nodes that an export would, "
                   "and their text files of up to 64 KiB, to 32 MiB in all.",
    .arguments = {CLI_NODES_ARGUMENT},
    .options = options,
    .groups = {&cli_select_group},
    .examples = {{.line = "prov report -g paper -o supplement.html",
                  .help = "A supplement for a paper"}},
    .needs = CLI_STORE_READ,
    .run = run_report,
};
