#include "command/mode/table.h"

#include "command/mode/confined.h"
#include "command/mode/declared.h"
#include "command/mode/hermetic.h"
#include "command/mode/on_computer.h"
#include "command/mode/traced.h"
#include "store/settings.h"

typedef enum mode_name {
    DECLARED,
    TRACED,
    HERMETIC,
    CONFINED,
    ON_COMPUTER
} mode_name;

/* clang-format off */
static const prov__mode modes[] = {
    [DECLARED] = {
        .key = &prov__declared_key,
        .venue = &prov__in_place_venue,
    },
    [TRACED] = {
        .key = &prov__traced_key,
        .check_source = prov__trace_check_source,
        .observation = &prov__tracing,
        .venue = &prov__in_place_venue,
    },
    [HERMETIC] = {
        .key = &prov__hermetic_key,
        .venue = &prov__hermetic_venue,
    },
    [CONFINED] = {
        .key = &prov__declared_key,
        .venue = &prov__confined_venue,
    },
    [ON_COMPUTER] = {
        .key = &prov__on_computer_key,
        .venue = &prov__on_computer_venue,
    },
};
/* clang-format on */

static int choose_by_setting(mode_name *out, prov__core *core)
{
    int64_t traced;
    int rc;

    if ((rc = prov__config_number(&traced, core, "run.trace")) < 0)
        return rc;
    *out = traced ? TRACED : DECLARED;
    return PROV_OK;
}

int prov__mode_choose(const prov__mode **out, const prov__request *request, prov__core *core)
{
    mode_name name = DECLARED;
    int rc = PROV_OK;

    if (request->computer)
        name = ON_COMPUTER;
    else if (request->flags & PROV_COMMAND_HERMETIC)
        name = HERMETIC;
    else if (request->confined)
        name = CONFINED;
    else if (request->flags & PROV_COMMAND_TRACE)
        name = TRACED;
    else if (!(request->flags & PROV_COMMAND_NO_TRACE))
        rc = choose_by_setting(&name, core);

    *out = &modes[name];
    return rc;
}

const prov__mode *prov__mode_on_computer(void)
{
    return &modes[ON_COMPUTER];
}
