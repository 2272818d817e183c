/* prov show: one node with its attributes, files and links. */
#include <inttypes.h>

#include "command.h"
#include "json_read.h"
#include "node_json.h"
#include "nodes.h"
#include "print/columns.h"
#include "print/json.h"
#include "print/nodes.h"
#include "print/phrases.h"
#include "print/text.h"
#include "print/tree.h"
#include "require.h"

/* The links that are listed under one heading. */
typedef struct link_section {
    const char *title; /* NULL ends a list */
    prov_direction direction;
    unsigned types;
} link_section;

static const link_section process_sections[] = {
    {.title = "Inputs", .direction = PROV_INCOMING, .types = PROV_LINKS_INPUT},
    {.title = "Outputs", .direction = PROV_OUTGOING, .types = PROV_LINKS_OUTPUT},
    {.title = "Called by", .direction = PROV_INCOMING, .types = PROV_LINKS_CALL},
    {.title = "Called", .direction = PROV_OUTGOING, .types = PROV_LINKS_CALL},
    {0},
};

static const link_section data_sections[] = {
    {.title = "Made by", .direction = PROV_INCOMING, .types = PROV_LINK_CREATE},
    {.title = "Returned by", .direction = PROV_INCOMING, .types = PROV_LINK_RETURN},
    {.title = "Used by", .direction = PROV_OUTGOING, .types = PROV_LINKS_INPUT},
    {0},
};

typedef struct link_rows {
    const char *title;
    bool has_heading; /* the title is printed with the first row, so an empty section has none */
    cli_table table;
} link_rows;

static int add_link_row(prov_link_type type, const char *label, prov_node *other, void *context)
{
    (void)type;
    link_rows *rows = context;

    if (!rows->has_heading)
        cli_heading(rows->title);
    rows->has_heading = true;

    cli_style style;
    cli_phrase status = cli_node_status(&style, other);
    cli_table_cell(&rows->table, CLI_PLAIN, "%s", label);
    cli_table_cell(&rows->table, CLI_NAME, "%" PRId64, prov_node_id(other));
    cli_table_cell(&rows->table, CLI_PLAIN, "%s", cli_node_summary(other).text);
    cli_table_cell(&rows->table, style, "%s", status.text);
    return cli_table_end_row(&rows->table);
}

static int print_link_section(prov_node *node, const link_section *section)
{
    link_rows rows = {
        .title = section->title,
        .table = {.indent = 2, .right = CLI_COLUMN(1), .clip = true},
    };

    int rc = prov_node_each_link(node, section->direction, section->types, add_link_row, &rows);
    cli_table_finish(&rows.table);
    return rc;
}

static int print_links(prov_node *node)
{
    bool is_data = prov_node_kind(node) == PROV_DATA;
    const link_section *sections = is_data ? data_sections : process_sections;
    int rc;

    for (size_t i = 0; sections[i].title; i++) {
        if ((rc = print_link_section(node, &sections[i])) < 0)
            return rc;
    }
    return PROV_OK;
}

static void add_field_if_set(cli_table *table, const char *name, const char *text)
{
    if (text && *text)
        cli_table_field(table, name, "%s", text);
}

static void add_state_field(cli_table *table, prov_node *node)
{
    prov_state state = prov_node_state(node);

    if (state == PROV_STATE_FINISHED)
        cli_table_field(table, "state", "finished with status %d in %s",
                        prov_node_exit_status(node), cli_duration(prov_node_duration(node)).text);
    else
        add_field_if_set(table, "state", prov_state_name(state));
}

static void print_fields(prov_node *node, const json_t *described)
{
    const json_t *computer = json_object_get(described, "computer");
    const json_t *miss = json_object_get(described, "miss");
    cli_table table = {.indent = 2};

    add_field_if_set(&table, "uuid", prov_node_uuid(node));
    add_field_if_set(&table, "type", prov_node_type(node));
    add_field_if_set(&table, "process type", prov_node_process_type(node));
    add_field_if_set(&table, "description", prov_node_description(node));
    cli_table_field(&table, "created", "%s by %s", cli_time(prov_node_created(node)).text,
                    cli_json_text(described, "user"));
    add_field_if_set(&table, "computer", cli_json_text(computer, "name"));
    add_state_field(&table, node);
    add_field_if_set(&table, "hash", prov_node_hash(node));
    add_field_if_set(&table, "cached from", prov_node_cached_from(node));
    if (cli_json_integer(described, "superseded_by"))
        cli_table_field(&table, "superseded by", "node %lld",
                        (long long)cli_json_integer(described, "superseded_by"));
    add_field_if_set(&table, "miss", cli_json_text(miss, "message"));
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
    if (json_array_size(records) > 0)
        cli_heading("Invalidated");

    for (size_t i = 0; i < json_array_size(records); i++) {
        const json_t *record = json_array_get(records, i);
        const char *reason = cli_json_text(record, "reason");
        cli_line("  %s by %s%s%s", cli_json_time(json_object_get(record, "time")).text,
                 cli_json_text(record, "by"), *reason ? ": " : "", reason);

        const json_t *lifted = json_object_get(record, "lifted");
        if (lifted && !json_is_null(lifted))
            cli_line("    undone %s by %s", cli_json_time(lifted).text,
                     cli_json_text(record, "lifted_by"));
    }
}

static void print_comments(const json_t *comments)
{
    if (json_array_size(comments) > 0)
        cli_heading("Comments");

    for (size_t i = 0; i < json_array_size(comments); i++) {
        const json_t *comment = json_array_get(comments, i);

        /* A comment has an author and a log record has a level, so one of the two is empty. */
        cli_line("  %s %s%s: %s", cli_json_time(json_object_get(comment, "time")).text,
                 cli_json_text(comment, "by"), cli_json_text(comment, "level"),
                 cli_json_text(comment, "text"));
    }
}

static int print_page(prov_node *node, const json_t *described)
{
    int rc;

    cli_put_node(node);
    cli_end_line();
    print_fields(node, described);
    print_invalidations(json_object_get(described, "invalidations"));
    print_comments(json_object_get(described, "comments"));
    print_members("Attributes", json_object_get(described, "attributes"));
    print_members("Extras", json_object_get(described, "extras"));

    if ((rc = cli_print_files(node)) < 0)
        return rc;
    return print_links(node);
}

static int collect_entry(const prov_entry *entry, void *files)
{
    static const char *const kinds[] = {
        [PROV_ENTRY_FILE] = "file",
        [PROV_ENTRY_EXECUTABLE] = "executable",
        [PROV_ENTRY_LINK] = "link",
        [PROV_ENTRY_FOLDER] = "folder",
    };

    json_t *name = prov_json_from_bytes(entry->name);
    json_t *target = prov_json_from_bytes(entry->target);
    json_t *file = json_pack("{so ss sI ss? so?}", "name", name, "kind", kinds[entry->kind], "size",
                             (json_int_t)entry->size, "digest", entry->digest, "target", target);
    json_array_append_new(files, cli_require(file));
    return PROV_OK;
}

static int add_files(json_t *described, prov_node *node)
{
    json_t *files = cli_require(json_array());
    int rc = prov_node_each_entry(node, collect_entry, files);
    json_object_set_new(described, "files", files);
    return rc;
}

static int print_json(prov_node *node, json_t *described)
{
    int rc;

    if ((rc = add_files(described, node)) < 0)
        return rc;
    if ((rc = cli_json_add_links(described, node, PROV_INCOMING)) < 0)
        return rc;
    if ((rc = cli_json_add_links(described, node, PROV_OUTGOING)) < 0)
        return rc;
    return cli_print_json(described);
}

/* Set a member from JSON text that the library handed over, which is freed. */
static int adopt_member(json_t *object, const char *key, char *text)
{
    json_t *value;
    int rc;

    if ((rc = cli_json_adopt(&value, text)) < 0)
        return rc;
    json_object_set_new(object, key, value);
    return PROV_OK;
}

static int add_history(json_t *described, prov_node *node)
{
    char *text;
    int rc;

    if ((rc = prov_node_invalidations(&text, node)) < 0)
        return rc;
    if ((rc = adopt_member(described, "invalidations", text)) < 0)
        return rc;

    if ((rc = prov_node_comments(&text, node)) < 0)
        return rc;
    return adopt_member(described, "comments", text);
}

static int show_node(cli_call *call, prov_node *node)
{
    json_t *described = NULL;
    int rc;

    if ((rc = cli_node_json(&described, node)) < 0)
        goto done;
    if ((rc = add_history(described, node)) < 0)
        goto done;

    if (call->json)
        rc = print_json(node, described);
    else
        rc = print_page(node, described);
done:
    json_decref(described);
    return rc;
}

static int run_show(cli_call *call)
{
    return cli_with_node(call, show_node);
}

const cli_command command_show = {
    .name = "show",
    .purpose = CLI_LOOK,
    .summary = "Print a node with its attributes, files and links",
    .arguments = {{.name = "NODE", .help = CLI_NODE_HELP}},
    .json = "Print an object with id, uuid, type, label, hash, attributes, valid_cache, "
            "cached_from and more, and the arrays files, incoming, outgoing and invalidations",
    .examples = {{.line = "prov show last", .help = "The newest process"},
                 {.line = "prov show 1 --json", .help = "A node, for a script"}},
    .needs = CLI_STORE_READ,
    .run = run_show,
};
