#include "command/mode/table.h"

#include "command/mode/confined.h"
#include "command/mode/declared.h"
#include "command/mode/hermetic.h"
#include "command/mode/on_computer.h"
#include "command/mode/traced.h"
#include "command/mode/watched.h"
#include "command/observed/source.h"
#include "store/settings.h"

typedef enum mode_name {
    WATCHED,
    DECLARED,
    TRACED,
    HERMETIC,
    CONFINED,
    ON_COMPUTER
} mode_name;

/* clang-format off */
static const prov__mode modes[] = {
    [WATCHED] = {
        .key = &prov__watched_key,
        .check_source = prov__watched_check_source,
        .observation = &prov__watching,
        .venue = &prov__in_place_venue,
    },
    [DECLARED] = {
        .key = &prov__declared_key,
        .check_source = prov__declared_check_source,
        .observation = &prov__not_watching,
        .venue = &prov__in_place_venue,
    },
    [TRACED] = {
        .key = &prov__traced_key,
        .check_source = prov__record_check_source,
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
    json_t *changes;
    int rc;

    if ((rc = prov__config_changes(&changes, core)) < 0)
        return rc;

    const json_t *traced = json_object_get(changes, "run.trace");
    if (json_is_boolean(traced))
        *out = json_is_true(traced) ? TRACED : DECLARED;
    else
        *out = WATCHED;
    json_decref(changes);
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
