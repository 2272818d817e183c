/* What the commands that start jobs, or wait for them, have in common. */
#ifndef CLI_JOBS_H
#define CLI_JOBS_H

#include <prov/json.h>

#include "command.h"

/* --detach, as an entry of a command's own options. */
#define CLI_DETACH_OPTION                                                                          \
    {                                                                                              \
        .name = "detach", .letter = 'd',                                                           \
        .help = "Return once the jobs are submitted; 'prov wait' collects them"                    \
    }

/* -O NAME=VALUE. */
extern const cli_group cli_job_group;

/* All of -O as an object, which the caller releases even after a failure. */
int cli_job_options(json_t **out, const cli_call *call);

/* Apply -O and --detach to a process that has not run yet. */
int cli_set_up_job(prov_process *process, const cli_call *call);

/* Tell the user that a run is detached. Call it right after the run gave PROV_EPENDING, as it
 * quotes that error's message. */
int cli_report_detached(const cli_call *call, prov_node *node);

/* The unfinished processes, as the array that prov_store_status() gives. */
int cli_load_unfinished(json_t **out, prov_store *store);

#endif
