#include "print.h"

#include <inttypes.h>
#include <stdlib.h>

typedef struct section {
    const char *title;
    prov_direction direction;
    unsigned types;
} section;

static const section process_sections[] = {
    {"Inputs", PROV_INCOMING, PROV_LINKS_INPUT},
    {"Outputs", PROV_OUTGOING, PROV_LINKS_OUTPUT},
    {"Called by", PROV_INCOMING, PROV_LINKS_CALL},
    {"Called", PROV_OUTGOING, PROV_LINKS_CALL},
    {0},
};

static const section data_sections[] = {
    {"Made by", PROV_INCOMING, PROV_LINK_CREATE},
    {"Returned by", PROV_INCOMING, PROV_LINK_RETURN},
    {"Used by", PROV_OUTGOING, PROV_LINKS_INPUT},
    {0},
};

typedef struct link_rows {
    const char *title; /* until it has been printed */
    cli_table table;
} link_rows;

static int add_link_row(prov_link_type type, const char *label, prov_node *other, void *context)
{
    (void)type;
    link_rows *rows = context;
    if (rows->title)
        cli_heading(rows->title);
    rows->title = NULL;

    cli_style style;
    cli_phrase status = cli_node_status(other, &style);
    cli_table_cell(&rows->table, CLI_PLAIN, "%s", label);
    cli_table_cell(&rows->table, CLI_NAME, "%" PRId64, prov_node_id(other));
    cli_table_cell(&rows->table, CLI_PLAIN, "%s", cli_node_summary(other).text);
    cli_table_cell(&rows->table, style, "%s", status.text);
    return cli_table_end_row(&rows->table);
}

static int print_links(prov_node *node)
{
    const section *each = prov_node_kind(node) == PROV_DATA ? data_sections : process_sections;
    int rc = PROV_OK;
    for (; rc == PROV_OK && each->title; each++) {
        link_rows rows = {each->title, {.indent = 2, .right = 1U << 1, .clip = true}};
        rc = prov_node_each_link(node, each->direction, each->types, add_link_row, &rows);
        cli_table_finish(&rows.table);
    }
    return rc;
}

static void add_text_field(cli_table *table, const char *name, const char *text)
{
    if (text && *text)
        cli_table_field(table, name, "%s", text);
}

static void print_fields(prov_node *node, const json_t *described)
{
    cli_table table = {.indent = 2};
    add_text_field(&table, "uuid", prov_node_uuid(node));
    add_text_field(&table, "type", prov_node_type(node));
    add_text_field(&table, "process type", prov_node_process_type(node));
    add_text_field(&table, "description", prov_node_description(node));
    cli_table_field(&table, "created", "%s by %s", cli_time(prov_node_created(node)).text,
                    cli_json_text(described, "user"));
    add_text_field(&table, "computer",
                   cli_json_text(json_object_get(described, "computer"), "name"));
    if (prov_node_state(node) == PROV_STATE_FINISHED)
        cli_table_field(&table, "state", "finished with status %d in %s",
                        prov_node_exit_status(node), cli_duration(prov_node_duration(node)).text);
    else
        add_text_field(&table, "state", prov_state_name(prov_node_state(node)));
    add_text_field(&table, "hash", prov_node_hash(node));
    add_text_field(&table, "cached from", prov_node_cached_from(node));
    add_text_field(&table, "miss", cli_json_text(json_object_get(described, "miss"), "message"));
    cli_table_finish(&table);
}

static void print_members(const char *title, const json_t *object)
{
    if (json_object_size(object) == 0)
        return;
    cli_heading(title);
    cli_print_tree(object, 2);
}

static void print_invalidations(const json_t *records)
{
    for (size_t i = 0; i < json_array_size(records); i++) {
        const json_t *record = json_array_get(records, i);
        const json_t *lifted = json_object_get(record, "lifted");
        const char *reason = cli_json_text(record, "reason");
        if (i == 0)
            cli_heading("Invalidated");
        cli_line("  %s by %s%s%s", cli_json_time(json_object_get(record, "time")).text,
                 cli_json_text(record, "by"), *reason ? ": " : "", reason);
        if (lifted && !json_is_null(lifted))
            cli_line("    undone %s by %s", cli_json_time(lifted).text,
                     cli_json_text(record, "lifted_by"));
    }
}

static void print_comments(const json_t *comments)
{
    for (size_t i = 0; i < json_array_size(comments); i++) {
        const json_t *comment = json_array_get(comments, i);

        if (i == 0)
            cli_heading("Comments");
        cli_line("  %s %s%s: %s", cli_json_time(json_object_get(comment, "time")).text,
                 cli_json_text(comment, "by"), cli_json_text(comment, "level"),
                 cli_json_text(comment, "text"));
    }
}

static int print_page(prov_node *node, const json_t *described)
{
    cli_put_node(node);
    cli_end_line();
    print_fields(node, described);
    print_invalidations(json_object_get(described, "invalidations"));
    print_comments(json_object_get(described, "comments"));
    print_members("Attributes", json_object_get(described, "attributes"));
    print_members("Extras", json_object_get(described, "extras"));
    int rc = cli_print_files(node);
    return rc < 0 ? rc : print_links(node);
}

static int collect_entry(const prov_entry *entry, void *files)
{
    static const char *const kinds[] = {
        [PROV_ENTRY_FILE] = "file",
        [PROV_ENTRY_EXECUTABLE] = "executable",
        [PROV_ENTRY_LINK] = "link",
        [PROV_ENTRY_FOLDER] = "folder",
    };
    json_array_append_new(
        files,
        cli_require(json_pack("{so ss sI ss? so?}", "name", prov_json_from_bytes(entry->name),
                              "kind", kinds[entry->kind], "size", (json_int_t)entry->size, "digest",
                              entry->digest, "target", prov_json_from_bytes(entry->target))));
    return 0;
}

static int print_json(prov_node *node, json_t *described)
{
    json_t *files = cli_require(json_array());
    int rc = prov_node_each_entry(node, collect_entry, files);
    json_object_set_new(described, "files", files);
    if (rc < 0 || (rc = cli_json_add_links(described, node, PROV_INCOMING)) < 0 ||
        (rc = cli_json_add_links(described, node, PROV_OUTGOING)) < 0)
        return rc;
    return cli_print_json(described);
}

static int show_node(cli_call *call, prov_node *node)
{
    json_t *described;
    json_t *invalidations, *comments;
    char *text;
    int rc = cli_node_json(&described, node);
    if (rc < 0)
        return rc;
    if ((rc = prov_node_invalidations(&text, node)) == PROV_OK &&
        (rc = cli_json_adopt(&invalidations, text)) == PROV_OK) {
        json_object_set_new(described, "invalidations", invalidations);
    }
    if (rc == PROV_OK && (rc = prov_node_comments(&text, node)) == PROV_OK &&
        (rc = cli_json_adopt(&comments, text)) == PROV_OK) {
        json_object_set_new(described, "comments", comments);
        rc = call->json ? print_json(node, described) : print_page(node, described);
    }
    json_decref(described);
    return rc;
}

static int show(cli_call *call)
{
    return cli_with_node(call, show_node);
}

const cli_command command_show = {
    .name = "show",
    .purpose = CLI_LOOK,
    .summary = "Print a node with its attributes, files and links",
    .arguments = {{"NODE", CLI_NODE_HELP}},
    .json = "Print an object with id, uuid, type, label, hash, attributes, valid_cache, "
            "cached_from and more, and the arrays files, incoming, outgoing and invalidations",
    .examples = {{"prov show last", "The newest process"},
                 {"prov show 1 --json", "A node, for a script"}},
    .needs = CLI_STORE_READ,
    .run = show,
};
