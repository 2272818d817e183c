#include "rules.h"

#include <string.h>

#include "options.h"
#include "print/phrases.h"

static bool names_rule(const char *name, prov_link_type type, const char *direction)
{
    cli_phrase rule = cli_phrase_of("%s_%s", prov_link_type_name(type), direction);
    return strcmp(name, rule.text) == 0;
}

/* `name` is a type of link and a direction, such as "create_forward". */
static int set_rule(cli_rules *rules, const char *name, bool follow)
{
    /* Each type of link is one bit. */
    for (unsigned type = PROV_LINK_INPUT_CALC; type <= PROV_LINK_CALL_WORK; type <<= 1) {
        cli_direction_rules *direction;

        if (names_rule(name, (prov_link_type)type, "forward"))
            direction = &rules->forward;
        else if (names_rule(name, (prov_link_type)type, "backward"))
            direction = &rules->backward;
        else
            continue;

        if (direction->fixed & type)
            return cli_usage_error("the rule %s cannot be changed here", name);
        if (follow)
            direction->followed |= type;
        else
            direction->followed &= ~type;
        return PROV_OK;
    }
    return cli_usage_error("'%s' is not a type of link followed by _forward or _backward", name);
}

int cli_apply_rules(cli_rules *rules, const cli_call *call)
{
    int rc;

    for (const char *const *name = cli_values(call, "no-follow"); *name; name++) {
        if ((rc = set_rule(rules, *name, false)) < 0)
            return rc;
    }
    for (const char *const *name = cli_values(call, "follow"); *name; name++) {
        if ((rc = set_rule(rules, *name, true)) < 0)
            return rc;
    }
    return PROV_OK;
}
