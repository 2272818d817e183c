#include "guard.h"

#include <prov/command.h>

#include "options.h"

static int apply_guard(const cli_call *call, void *target)
{
    prov_command *command = target;

    if (cli_flag(call, "trace"))
        command->flags |= PROV_COMMAND_TRACE;
    if (cli_flag(call, "no-trace"))
        command->flags |= PROV_COMMAND_NO_TRACE;
    if (cli_flag(call, "allow-network"))
        command->flags |= PROV_COMMAND_ALLOW_NETWORK;
    if (cli_flag(call, "allow-incomplete"))
        command->flags |= PROV_COMMAND_ALLOW_INCOMPLETE;
    if (cli_flag(call, "hermetic"))
        command->flags |= PROV_COMMAND_HERMETIC;
    return PROV_OK;
}

static const cli_option guard_options[] = {
    {.name = "trace",
     .help = "Watch strictly: the system's files count, and a run not seen in full is not cached"},
    {.name = "no-trace", .help = "Do not watch: only what is declared or named counts"},
    {.name = "allow-network", .help = "Cache a traced run even if it talked to the network"},
    {.name = "allow-incomplete",
     .help = "Cache a traced run even if some of it could not be traced"},
    {.name = "hermetic", .help = "Hide all that is not declared, apart from the system's software"},
    {0},
};

const cli_group cli_guard_group = {
    .title = "Guards against undeclared inputs",
    .options = guard_options,
    .apply = apply_guard,
};
