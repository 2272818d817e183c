#include "print.h"

#include <stdlib.h>
#include <string.h>

/* Unlike other commands, init never looks upward: it is how a store is started within another's
 * reach. */
static char *chosen_path(const cli_call *call)
{
    const char *named = cli_value(call, "store");
    if (call->argument_count)
        return cli_format("%s/.prov", call->arguments[0]);
    if (!named)
        named = getenv("PROV_STORE");
    return cli_format("%s", named && *named ? named : ".prov");
}

static int init(cli_call *call)
{
    const char *named = cli_value(call, "store");
    if (call->argument_count && named)
        return cli_usage_error("give either DIR or --store, not both");
    if ((named && !*named) || (call->argument_count && !*call->arguments[0]))
        return cli_usage_error("the name of the folder is empty");

    char *path = chosen_path(call);
    bool shared = cli_flag(call, "shared");
    int rc = cli_open_store_at(call, path, PROV_STORE_EXISTING);
    bool made = rc == PROV_ENOTFOUND;
    if (made)
        rc = cli_open_store_at(call, path, shared ? PROV_STORE_SHARED : 0);
    free(path);
    if (rc < 0)
        return rc;

    const char *store = prov_store_path(call->store);
    if (made)
        cli_tell("made %s store in %s", shared ? "a shared" : "an empty", store);
    else
        cli_tell("there is a store in %s already%s", store,
                 shared ? "; its permissions are left as they are" : "");
    return PROV_OK;
}

static const cli_option options[] = {
    {.name = "shared", .help = "Let the members of the folder's Unix group write to the store"},
    {0},
};

const cli_command command_init = {
    .name = "init",
    .purpose = CLI_KEEP,
    .summary = "Make a store",
    .description = "Makes .prov in the project's top folder, where commands run in any folder "
                   "below will find it. With --store or $PROV_STORE, makes that store instead. A "
                   "store that exists is left as it is.\n"
                   "Without init, the first command that records something makes .prov in the "
                   "current folder.",
    .arguments = {{"DIR", "The project's folder; by default the current one", .optional = true}},
    .options = options,
    .examples = {{"prov init", "Make this folder the top of a project"},
                 {"prov init --shared study", "Make a store for a Unix group"}},
    .run = init,
};
