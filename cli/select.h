/* Choosing nodes by name, group or condition. */
#ifndef CLI_SELECT_H
#define CLI_SELECT_H

#include "print.h"

#define CLI_NODES_ARGUMENT                                                                         \
    {                                                                                              \
        "NODE", CLI_NODE_HELP, .optional = true, .repeats = true                                   \
    }

/* --group and --where, which must all hold. */
extern const cli_group cli_select_group;

/* Add what that group was given to a query. */
int cli_narrow_query(prov_query *query, const cli_call *call);
/* The nodes that the arguments name from number `first` on, and those that the group finds. *out is
 * NULL if neither was given. */
int cli_select(prov_selection **out, const cli_call *call, size_t first);
/* Likewise, but files that were set aside are selected only by naming their node. */
int cli_select_to_publish(prov_selection **out, const cli_call *call);
/* Add or take away the link types that --follow and --no-follow name, as in create_forward. */
int cli_apply_rules(unsigned *forward, unsigned *backward, const cli_call *call,
                    unsigned fixed_forward, unsigned fixed_backward);

#define CLI_RULE_OPTIONS                                                                           \
    {.name = "follow",                                                                             \
     .value = "RULE",                                                                              \
     .repeats = true,                                                                              \
     .help = "Also follow a kind of link, such as input_calc_forward"},                            \
    {                                                                                              \
        .name = "no-follow", .value = "RULE", .repeats = true,                                     \
        .help = "Do not follow one that is followed by default, such as call_calc_forward"         \
    }

#endif
