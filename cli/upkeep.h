/* What the upkeep of a store and that of a remote share. */
#ifndef CLI_UPKEEP_H
#define CLI_UPKEEP_H

#include <prov/json.h>

#include "command.h"

/* Read --older-than, --max-size and --dry-run. */
int cli_read_limits(prov_gc_options *out, const cli_call *call);

/* Print the report of a check, release it, and return the command's result. `checked` is a phrase
 * such as "3 nodes". `last_resort` is the advice for problems that --repair has left. */
int cli_report_problems(const cli_call *call, json_t *report, const char *checked,
                        const char *last_resort);

#endif
