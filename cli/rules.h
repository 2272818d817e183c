/* The rules that say which links are followed from a selection of nodes.
 *
 * A rule is named by a type of link and a direction, as in create_forward. */
#ifndef CLI_RULES_H
#define CLI_RULES_H

#include "command.h"

/* --follow and --no-follow, as entries of a command's own options. */
#define CLI_FOLLOW_OPTION                                                                          \
    {                                                                                              \
        .name = "follow", .value = "RULE", .repeats = true,                                        \
        .help = "Also follow a kind of link, such as input_calc_forward"                           \
    }
#define CLI_NO_FOLLOW_OPTION                                                                       \
    {                                                                                              \
        .name = "no-follow", .value = "RULE", .repeats = true,                                     \
        .help = "Do not follow one that is followed by default, such as call_calc_forward"         \
    }

/* The rules of one direction, as sets of prov_link_type bits. */
typedef struct cli_direction_rules {
    unsigned followed;
    unsigned fixed; /* the user cannot change whether these are followed */
} cli_direction_rules;

typedef struct cli_rules {
    cli_direction_rules forward;
    cli_direction_rules backward;
} cli_rules;

/* Change a command's default rules as --follow and --no-follow say. If both name a rule, it is
 * followed. */
int cli_apply_rules(cli_rules *rules, const cli_call *call);

#endif
