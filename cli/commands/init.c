/* prov init: making a store. */
#include <stdlib.h>

#include "command.h"
#include "format.h"
#include "options.h"
#include "print/messages.h"
#include "store.h"

static int check_folder_names(const cli_call *call)
{
    const char *project = call->arguments[0];
    const char *store = cli_value(call, "store");

    if (project && store)
        return cli_usage_error("give either DIR or --store, not both");
    if ((project && *project == '\0') || (store && *store == '\0'))
        return cli_usage_error("the name of the folder is empty");
    return PROV_OK;
}

/* Where the store goes; the caller frees it. Unlike other commands, init never looks for a store in
 * the folders above, so that a project inside another can have its own. */
static char *choose_path(const cli_call *call)
{
    if (call->argument_count > 0)
        return cli_format("%s/.prov", call->arguments[0]);

    const char *named = cli_value(call, "store");
    if (!named)
        named = getenv("PROV_STORE");
    return cli_format("%s", named && *named ? named : ".prov");
}

static int init_at(cli_call *call, const char *path)
{
    bool shared = cli_flag(call, "shared");

    int rc = cli_open_store_at(call, path, PROV_STORE_EXISTING);
    if (rc == PROV_OK) {
        cli_tell("there is a store in %s already%s", prov_store_path(call->store),
                 shared ? "; its permissions are left as they are" : "");
        return PROV_OK;
    }
    if (rc != PROV_ENOTFOUND)
        return rc;

    if ((rc = cli_open_store_at(call, path, shared ? PROV_STORE_SHARED : 0)) < 0)
        return rc;
    cli_tell("made %s store in %s", shared ? "a shared" : "an empty", prov_store_path(call->store));
    return PROV_OK;
}

static int run_init(cli_call *call)
{
    int rc;

    if ((rc = check_folder_names(call)) < 0)
        return rc;

    char *path = choose_path(call);
    rc = init_at(call, path);
    free(path);
    return rc;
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
    .arguments = {{.name = "DIR",
                   .help = "The project's folder; by default the current one",
                   .optional = true}},
    .options = options,
    .examples = {{.line = "prov init", .help = "Make this folder the top of a project"},
                 {.line = "prov init --shared study", .help = "Make a store for a Unix group"}},
    .run = run_init,
};
