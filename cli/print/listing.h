/* Nodes as `prov list` prints them: a table, or a JSON array. */
#ifndef CLI_PRINT_LISTING_H
#define CLI_PRINT_LISTING_H

#include <stdbool.h>
#include <stddef.h>

#include <prov/prov.h>

#include "print/columns.h"
#include "print/json.h"

/* Start from a zeroed listing, and set `json` if that is wanted. */
typedef struct cli_listing {
    bool json;
    size_t count; /* of the nodes that were added */
    cli_table table;
    cli_array array;
} cli_listing;

/* Add a node. The context is the cli_listing. */
prov_node_fn cli_listing_add;

/* Finish a listing whose nodes were found with the result `rc`, and return `rc`. After a failure the
 * JSON array is left open, so that it cannot pass for whole. */
int cli_listing_finish(cli_listing *listing, int rc);

#endif
