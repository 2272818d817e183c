/* What the commands that start jobs share. */
#ifndef CLI_JOBS_H
#define CLI_JOBS_H

#include "print.h"

#define CLI_DETACH_OPTION                                                                          \
    {                                                                                              \
        .name = "detach", .letter = 'd',                                                           \
        .help = "Return once the jobs are submitted; 'prov wait' collects them"                    \
    }

/* -O NAME=VALUE. */
extern const cli_group cli_job_group;

/* Set NAME in `object` from NAME=VALUE: JSON, or else text. What begins like JSON must be JSON. */
int cli_parse_assignment(json_t *object, const char *word);
/* All of -O as an object, which the caller releases even after a failure. */
int cli_job_options(json_t **out, const cli_call *call);
/* Apply -O and --detach. */
int cli_set_up_job(prov_process *process, const cli_call *call);
/* Follows a run that gave PROV_EPENDING. */
int cli_report_detached(const cli_call *call, prov_node *node);

#endif
