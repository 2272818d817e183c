/* How a node stands, in one word, so that many can be counted and coloured. */
#ifndef CLI_STUDY_STANDING_H
#define CLI_STUDY_STANDING_H

#include <prov/prov.h>

/* Where several apply, a node has the last of them. */
typedef enum cli_standing {
    CLI_STANDING_FINISHED, /* also any data that nothing is wrong with */
    CLI_STANDING_CACHED,
    CLI_STANDING_UNFINISHED,
    CLI_STANDING_FAILED,
    CLI_STANDING_SUPERSEDED,
    CLI_STANDING_INVALID,
    CLI_STANDING_END
} cli_standing;

/* Find how a node stands. The output of a superseded or invalid calculation stands as that does. */
int cli_node_standing(cli_standing *out, prov_node *node);

/* Such as "cached". */
const char *cli_standing_name(cli_standing standing);

#endif
