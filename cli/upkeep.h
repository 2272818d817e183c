/* What the upkeep of a store and that of a remote share. */
#ifndef CLI_UPKEEP_H
#define CLI_UPKEEP_H

#include "print.h"

/* From --older-than, --max-size and --dry-run. */
int cli_read_limits(prov_gc_options *out, const cli_call *call);
/* Prints what a check found, releases it, and gives the exit status. */
int cli_report_problems(const cli_call *call, json_t *result, const char *checked,
                        const char *last_resort);

#endif
