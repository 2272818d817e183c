#include "study/standing.h"

#include <prov/base.h>
#include <prov/node.h>
#include <prov/validity.h>

static cli_standing outcome_of(const prov_node *node)
{
    prov_state state = prov_node_state(node);

    if (state == PROV_STATE_NONE)
        return CLI_STANDING_FINISHED;
    if (state < PROV_STATE_FINISHED)
        return CLI_STANDING_UNFINISHED;
    if (prov_node_exit_status(node) != 0)
        return CLI_STANDING_FAILED;
    return prov_node_cached_from(node) ? CLI_STANDING_CACHED : CLI_STANDING_FINISHED;
}

int cli_node_standing(cli_standing *out, prov_node *node)
{
    bool valid;
    int64_t successor;
    int rc;

    if ((rc = prov_node_valid_cache(&valid, node)) < 0)
        return rc;
    if ((rc = prov_node_superseded_by(&successor, node)) < 0)
        return rc;

    if (!valid)
        *out = CLI_STANDING_INVALID;
    else if (successor)
        *out = CLI_STANDING_SUPERSEDED;
    else
        *out = outcome_of(node);
    return PROV_OK;
}

const char *cli_standing_name(cli_standing standing)
{
    static const char *const names[CLI_STANDING_END] = {
        [CLI_STANDING_FINISHED] = "finished",     [CLI_STANDING_CACHED] = "cached",
        [CLI_STANDING_UNFINISHED] = "unfinished", [CLI_STANDING_FAILED] = "failed",
        [CLI_STANDING_SUPERSEDED] = "superseded", [CLI_STANDING_INVALID] = "invalid",
    };
    return names[standing];
}
