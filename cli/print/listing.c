#include "print/listing.h"

#include <inttypes.h>

#include "node_json.h"
#include "print/nodes.h"
#include "print/phrases.h"

static const char *const headings[] = {"ID", "CREATED", "STATUS", "TOOK", "LABEL", "WHAT", NULL};

enum {
    ID_COLUMN = 0,
    TOOK_COLUMN = 3
};

static int add_row(cli_table *table, prov_node *node)
{
    table->headings = headings;
    table->right = CLI_COLUMN(ID_COLUMN) | CLI_COLUMN(TOOK_COLUMN);
    table->clip = true;

    cli_style status_style;
    cli_phrase status = cli_node_status(&status_style, node);
    cli_phrase label = cli_shorten(prov_node_label(node), CLI_SUMMARY_WIDTH);
    cli_phrase took = {""};
    if (prov_node_state(node) == PROV_STATE_FINISHED)
        took = cli_duration(prov_node_duration(node));

    cli_table_cell(table, CLI_NAME, "%" PRId64, prov_node_id(node));
    cli_table_cell(table, CLI_DIM, "%s", cli_time(prov_node_created(node)).text);
    cli_table_cell(table, status_style, "%s", status.text);
    cli_table_cell(table, CLI_PLAIN, "%s", took.text);
    cli_table_cell(table, CLI_PLAIN, "%s", label.text);
    cli_table_cell(table, CLI_PLAIN, "%s", cli_node_summary(node).text);
    return cli_table_end_row(table);
}

static int add_record(cli_array *array, prov_node *node)
{
    json_t *described;
    int rc;

    if ((rc = cli_node_json(&described, node)) < 0)
        return rc;
    rc = cli_array_add(array, described);
    json_decref(described);
    return rc;
}

int cli_listing_add(prov_node *node, void *context)
{
    cli_listing *listing = context;

    listing->count++;
    if (listing->json)
        return add_record(&listing->array, node);
    return add_row(&listing->table, node);
}

int cli_listing_finish(cli_listing *listing, int rc)
{
    if (listing->json && rc >= 0)
        cli_array_finish(&listing->array);
    cli_table_finish(&listing->table);
    return rc;
}
