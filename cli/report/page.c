#include "report/page.h"

#include <stdlib.h>
#include <string.h>

#include <prov/aside.h>
#include <prov/files.h>
#include <prov/json.h>
#include <prov/link.h>
#include <prov/node.h>
#include <prov/selection.h>
#include <prov/validity.h>

#include "json_read.h"
#include "node_json.h"
#include "print/nodes.h"
#include "report/contents.h"
#include "report/script_json.h"
#include "require.h"
#include "study/names.h"
#include "study/present.h"
#include "study/standing.h"

#define ENTRIES_MAX 200 /* that are listed for one node */

/* The build embeds these from assets/report/. */
extern const char cli_report_head[];
extern const char cli_report_style[];
extern const char cli_report_body[];
extern const char cli_report_script[];

typedef struct page_writer {
    FILE *out;
    const cli_report *report;
    int64_t node_count; /* written so far */
    cli_namer namer;
    cli_contents contents;
} page_writer;

/* What is gathered for one node. */
typedef struct node_parts {
    page_writer *writer;
    prov_node *node;
    const char *name; /* the node's own */
    json_t *links;    /* an array of [source, type, label] */
    json_t *files;    /* an array of [name, size, digest] */
    int64_t entry_count;
    bool is_trace;
} node_parts;

static int add_link(prov_link_type type, const char *label, prov_node *source, void *context)
{
    node_parts *parts = context;
    const prov_selection *nodes = parts->writer->report->nodes;
    int64_t source_id = prov_node_id(source);

    if (type == PROV_LINK_CREATE && cli_is_command(source) && strcmp(label, "trace") == 0)
        parts->is_trace = true;
    if (nodes && !prov_selection_has(nodes, source_id))
        return PROV_OK;

    json_t *link = json_pack("[Iso]", (json_int_t)source_id, prov_link_type_name(type),
                             prov_json_from_bytes(label));
    json_array_append_new(parts->links, link);
    return PROV_OK;
}

static int add_file(const prov_entry *entry, void *context)
{
    node_parts *parts = context;
    page_writer *writer = parts->writer;

    parts->entry_count++;
    if (parts->entry_count > ENTRIES_MAX)
        return PROV_OK;

    json_t *file = json_pack("[oIs?]", prov_json_from_bytes(entry->name), (json_int_t)entry->size,
                             entry->digest);
    json_array_append_new(parts->files, file);

    bool is_stream = strcmp(entry->name, "stdout") == 0;
    const char *shown_as = is_stream ? parts->name : entry->name;

    if (!writer->report->without_contents)
        cli_contents_offer(&writer->contents, parts->node, entry, shown_as, parts->is_trace);
    return PROV_OK;
}

static int add_links_and_files(json_t *described, page_writer *writer, prov_node *node)
{
    node_parts parts = {
        .writer = writer,
        .node = node,
        .name = cli_json_text(described, "name"),
        .links = cli_require(json_array()),
        .files = cli_require(json_array()),
    };
    const cli_present present = {.store = writer->report->store,
                                 .current = writer->report->current};

    int rc = cli_each_source(&present, node, PROV_LINKS_ALL, add_link, &parts);
    if (rc == PROV_OK)
        rc = prov_node_each_entry(node, add_file, &parts);

    json_object_set_new(described, "links", parts.links);
    json_object_set_new(described, "files", parts.files);
    if (parts.entry_count > ENTRIES_MAX)
        json_object_set_new(described, "more_files", json_integer(parts.entry_count - ENTRIES_MAX));
    return rc;
}

static void set_text(json_t *object, const char *key, const char *text)
{
    json_object_set_new(object, key, prov_json_from_bytes(text));
}

/* As text, a member keeps integers that a browser's numbers would round. */
static void turn_into_text(json_t *object, const char *key)
{
    char *text = cli_json_inline(json_object_get(object, key));

    json_object_set_new(object, key, json_string(text));
    free(text);
}

static int add_names_and_standing(json_t *described, page_writer *writer, prov_node *node)
{
    cli_standing standing;
    cli_style style;
    cli_name name;
    int rc;

    if ((rc = cli_name_node(&name, &writer->namer, node)) < 0)
        return rc;
    if ((rc = cli_node_standing(&standing, node)) < 0)
        return rc;

    set_text(described, "name", name.own.text);
    set_text(described, "family", name.family.text);
    set_text(described, "summary", cli_node_summary(node).text);
    set_text(described, "standing", cli_standing_name(standing));
    set_text(described, "status", cli_node_status(&style, node).text);
    return PROV_OK;
}

/* The reasons for which a node was invalidated. */
static int add_invalidations(json_t *described, prov_node *node)
{
    json_t *invalidations;
    char *text;
    int rc;

    if (cli_json_flag(described, "valid_cache"))
        return PROV_OK;
    if ((rc = prov_node_invalidations(&text, node)) < 0)
        return rc;
    if ((rc = cli_json_adopt(&invalidations, text)) < 0)
        return rc;
    json_object_set_new(described, "invalidations", invalidations);
    return PROV_OK;
}

static int write_node(prov_node *node, void *context)
{
    page_writer *writer = context;
    json_t *described;
    int rc;

    if ((rc = cli_node_json(&described, node)) < 0)
        return rc;
    turn_into_text(described, "attributes");
    turn_into_text(described, "extras");
    if ((rc = add_names_and_standing(described, writer, node)) < 0)
        goto done;
    if ((rc = add_invalidations(described, node)) < 0)
        goto done;
    if ((rc = add_links_and_files(described, writer, node)) < 0)
        goto done;

    if (writer->node_count > 0)
        fputs(",\n", writer->out);
    cli_write_script_json(writer->out, described);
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

static int write_nodes(page_writer *writer)
{
    const cli_report *report = writer->report;

    if (report->nodes)
        return prov_selection_each_node(report->nodes, write_node, writer);
    return prov_store_each_node(report->store, NULL, write_node_unless_set_aside, writer);
}

/* The object that the page's script reads. */
static int write_data(page_writer *writer)
{
    json_t *title = cli_require(prov_json_from_bytes(writer->report->title));
    FILE *out = writer->out;
    int rc;

    fputs("{\"title\": ", out);
    cli_write_script_json(out, title);
    json_decref(title);

    fputs(",\n\"nodes\": [\n", out);
    if ((rc = write_nodes(writer)) < 0)
        return rc;

    fputs("],\n\"contents\": ", out);
    if ((rc = cli_contents_write(out, &writer->contents, writer->report->store)) < 0)
        return rc;
    fputc('}', out);
    return PROV_OK;
}

int cli_write_report(int64_t *node_count, FILE *out, const cli_report *report)
{
    page_writer writer = {.out = out, .report = report};

    fprintf(out, "%s<style>\n%s</style>\n%s", cli_report_head, cli_report_style, cli_report_body);
    fputs("<script id=\"data\" type=\"application/json\">", out);
    int rc = write_data(&writer);
    fprintf(out, "</script>\n<script>\n%s</script>\n", cli_report_script);

    *node_count = writer.node_count;
    cli_namer_clear(&writer.namer);
    cli_contents_clear(&writer.contents);
    return rc;
}
