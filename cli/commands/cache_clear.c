/* prov cache clear: having calculations run again, without calling their results wrong. */
#include "command.h"
#include "filter.h"
#include "options.h"
#include "print/messages.h"
#include "print/phrases.h"

static int run_cache_clear(cli_call *call)
{
    prov_filter filter = PROV_FILTER_INIT;
    int64_t count;
    int rc;

    filter.kinds = PROV_CALCULATION;
    if ((rc = cli_apply_groups(call, &filter)) < 0)
        return rc;
    if ((rc = prov_store_clear_cache(&count, call->store, &filter)) < 0)
        return rc;

    cli_tell("cleared %s from the cache; the history stays", cli_count(count, "calculation").text);
    return PROV_OK;
}

const cli_command command_cache_clear = {
    .name = "cache clear",
    .purpose = CLI_CACHE,
    .summary = "Stop serving results, and keep their history",
    .description = "Each calculation then runs again once. Unlike 'prov invalidate', this does not "
                   "say that they were wrong.",
    .groups = {&cli_filter_group},
    .examples = {{.line = "prov cache clear -p 'command:*'",
                  .help = "Have every command run afresh"}},
    .needs = CLI_STORE_UPDATE,
    .run = run_cache_clear,
};
