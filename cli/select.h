/* Choosing nodes by name, group or condition. */
#ifndef CLI_SELECT_H
#define CLI_SELECT_H

#include "command.h"

/* Any number of nodes, as the last entry of a command's arguments. */
#define CLI_NODES_ARGUMENT                                                                         \
    {                                                                                              \
        .name = "NODE", .help = CLI_NODE_HELP, .optional = true, .repeats = true                   \
    }

#define CLI_CURRENT_OPTION                                                                         \
    {                                                                                              \
        .name = "current", .help = "Only the results that the pipeline and the files now stand on" \
    }

/* --group, --where and --current. A node must be in one of the groups, and meet all the rest. */
extern const cli_group cli_select_group;

/* Select the current results. The caller frees *out, even after a failure. */
int cli_select_current(prov_selection **out, prov_store *store);

/* Add what those options were given to a query. */
int cli_narrow_query(prov_query *query, const cli_call *call);

/* Select the nodes that the arguments name from position `first` on, and those that the options
 * find. *out is NULL if none of these was given. The caller frees it, even after a
 * failure. */
int cli_select(prov_selection **out, const cli_call *call, size_t first);

/* Likewise for all the arguments, but a file that was set aside is selected only by naming its
 * node. */
int cli_select_to_publish(prov_selection **out, const cli_call *call);

/* Select the whole store, apart from the files that were set aside. The caller frees *out, even
 * after a failure. */
int cli_select_all(prov_selection **out, prov_store *store);

/* The current results if --current was given, and else NULL. The caller frees *out likewise. */
int cli_select_current_if_asked(prov_selection **out, const cli_call *call);

/* Add a node. The context is the prov_selection. */
prov_node_fn cli_selection_add;

#endif
