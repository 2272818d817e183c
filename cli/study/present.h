/* The study as it now stands, for drawings and reports with --current.
 *
 * A current run may have taken a file that has since been made again with the same bytes. The store
 * keeps the link to what it really took. Here the link comes from the current file instead. */
#ifndef CLI_STUDY_PRESENT_H
#define CLI_STUDY_PRESENT_H

#include <stdint.h>

#include <prov/prov.h>

typedef struct cli_present {
    prov_store *store;
    prov_selection *current; /* NULL to show every link as it is stored */
} cli_present;

/* Visit a node's incoming links of these types. */
int cli_each_source(const cli_present *present, prov_node *node, unsigned types,
                    prov_link_fn *visit, void *context);

/* Add what the nodes were made from, over at most `steps` links, or any number if that is 0. */
int cli_add_origins(prov_selection *nodes, const cli_present *present, int64_t steps);

#endif
