/* prov clean: removing the folder that a job ran in. */
#include "command.h"
#include "nodes.h"

static int clean_node(cli_call *call, prov_node *node)
{
    (void)call;
    return prov_job_clean(node);
}

static int run_clean(cli_call *call)
{
    return cli_with_process(call, clean_node);
}

const cli_command command_clean = {
    .name = "clean",
    .purpose = CLI_KEEP,
    .summary = "Remove the folder that a job ran in",
    .description = "What was retrieved stays in the store, and the job is still served. If another "
                   "job needs the folder, this one runs again first.",
    .arguments = {{.name = "NODE", .help = "A job, or its remote_folder"}},
    .examples = {{.line = "prov clean last", .help = "Free the newest job's scratch files"}},
    .needs = CLI_STORE_UPDATE,
    .run = run_clean,
};
