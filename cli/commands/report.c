/* One HTML file that holds a graph and the means to explore it. */
#include "select.h"
#include <prov/aside.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FILE_BYTES_MAX      65536
#define ALL_FILES_BYTES_MAX (32 << 20)
#define ENTRIES_MAX         200

extern const char cli_report_page[], cli_report_script[];

typedef struct report {
    FILE *out;
    const prov_selection *nodes; /* NULL for all */
    prov_node *node;
    json_t *list;     /* that is being filled for it */
    json_t *included; /* the digests of the files that were written */
    json_t *contents; /* and those that are new with this node */
    int64_t room, count;
} report;

/* With no "<" in it, JSON cannot end its script element. */
static void put_json(FILE *out, const json_t *value)
{
    char *text = cli_json_inline(value);

    for (const char *at = text; *at; at++)
        if (*at == '<')
            fputs("\\u003c", out);
        else
            fputc(*at, out);
    free(text);
}

static int add_link(prov_link_type type, const char *label, prov_node *source, void *context)
{
    report *r = context;

    if (!r->nodes || prov_selection_has(r->nodes, prov_node_id(source)))
        json_array_append_new(r->list,
                              json_pack("[Iso]", (json_int_t)prov_node_id(source),
                                        prov_link_type_name(type), prov_json_from_bytes(label)));
    return 0;
}

static int add_file(const prov_entry *entry, void *context)
{
    report *r = context;
    char *bytes = NULL;
    size_t size = 0;

    if (json_array_size(r->list) == ENTRIES_MAX)
        return 0;
    json_array_append_new(r->list, json_pack("[oIs?]", prov_json_from_bytes(entry->name),
                                             (json_int_t)entry->size, entry->digest));
    if (entry->digest && entry->size <= FILE_BYTES_MAX && entry->size <= r->room &&
        !json_object_get(r->included, entry->digest) &&
        prov_node_read(&bytes, &size, r->node, entry->name) == PROV_OK && strlen(bytes) == size &&
        json_object_set_new(r->contents, entry->digest, json_string(bytes)) == 0) {
        json_object_set(r->included, entry->digest, json_true());
        r->room -= entry->size;
    }
    prov_free(bytes);
    return 0;
}

/* The attributes also go as text, which keeps integers that a browser's numbers would round. */
static int put_node(prov_node *node, void *context)
{
    report *r = context;
    json_t *item = NULL;
    cli_style style;
    bool left_out = false;
    char *text;
    int rc = r->nodes ? PROV_OK : prov_node_is_set_aside(&left_out, node);

    if (rc < 0 || left_out)
        return rc;
    if ((rc = cli_node_json(&item, r->node = node)) < 0)
        return rc;
    json_object_set_new(item, "attributes",
                        json_string(text = cli_json_inline(json_object_get(item, "attributes"))));
    json_object_set_new(item, "summary", prov_json_from_bytes(cli_node_summary(node).text));
    json_object_set_new(item, "status", json_string(cli_node_status(node, &style).text));
    json_object_set_new(item, "contents", r->contents = cli_require(json_object()));
    json_object_set_new(item, "links", r->list = cli_require(json_array()));
    rc = prov_node_each_link(node, PROV_INCOMING, PROV_LINKS_ALL, add_link, r);
    json_object_set_new(item, "files", r->list = cli_require(json_array()));
    if (rc == PROV_OK && (rc = prov_node_each_entry(node, add_file, r)) == PROV_OK) {
        fputs(r->count++ ? ",\n" : "", r->out);
        put_json(r->out, item);
    }
    json_decref(item);
    free(text);
    return rc;
}

static int write_report(FILE *out, const cli_call *call, prov_selection *nodes)
{
    report r = {out, nodes, .included = cli_require(json_object()),
                .room = cli_flag(call, "no-files") ? -1 : ALL_FILES_BYTES_MAX};
    json_t *title = cli_require(prov_json_from_bytes(
        cli_flag(call, "title") ? cli_value(call, "title") : "Provenance report"));

    fprintf(out, "%s<script id=\"data\" type=\"application/json\">{\"title\": ", cli_report_page);
    put_json(out, title);
    fputs(", \"nodes\": [\n", out);
    int rc = nodes ? prov_selection_each_node(nodes, put_node, &r)
                   : prov_store_each_node(call->store, NULL, put_node, &r);
    fprintf(out, "]}</script>\n<script>\n%s</script>\n", cli_report_script);
    if (rc == PROV_OK)
        cli_tell("wrote a report of %s to %s", cli_count(r.count, "node").text,
                 cli_flag(call, "output") ? cli_value(call, "output") : "report.html");
    json_decref(title);
    json_decref(r.included);
    return rc;
}

static int make_report(cli_call *call)
{
    prov_selection *nodes;
    cli_file file;
    int rc = cli_select_to_publish(&nodes, call);

    if (rc == PROV_OK && nodes)
        rc = prov_selection_grow(nodes, PROV_EXPORT_FORWARD, PROV_EXPORT_BACKWARD, 0);
    if (rc == PROV_OK && (rc = cli_file_open(&file, call->store,
                                             cli_flag(call, "output") ? cli_value(call, "output")
                                                                      : "report.html")) == PROV_OK)
        rc = cli_file_close(&file, write_report(file.stream, call, nodes));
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
    .examples = {{"prov report -g paper -o supplement.html", "A supplement for a paper"}},
    .needs = CLI_STORE_READ,
    .run = make_report,
};
