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

static int own_standing(cli_standing *out, prov_node *node)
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

/* Data that is valid in itself is only as good as the calculation that made it. */
static int inherited_standing(cli_standing *out, prov_node *data)
{
    prov_node *creator;
    cli_standing standing;

    int rc = prov_node_creator(&creator, data);
    if (rc < 0)
        return rc == PROV_ENOTFOUND ? PROV_OK : rc;

    rc = own_standing(&standing, creator);
    if (rc == PROV_OK && standing >= CLI_STANDING_SUPERSEDED)
        *out = standing;
    prov_node_free(creator);
    return rc;
}

int cli_node_standing(cli_standing *out, prov_node *node)
{
    int rc;

    if ((rc = own_standing(out, node)) < 0)
        return rc;
    if (prov_node_kind(node) == PROV_DATA && *out == CLI_STANDING_FINISHED)
        return inherited_standing(out, node);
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
