/* What prov audit and prov reproduce share: the options that say how two runs are compared, and the
 * printing of a verdict. */
#ifndef CLI_COMPARISON_H
#define CLI_COMPARISON_H

#include <prov/json.h>

#include "command.h"

/* Entries for a command's own list of options. */
/* clang-format off */
#define CLI_COMPARISON_OPTIONS                                                                     \
    {.name = "rtol", .value = "X", .help = "Let numbers differ by this fraction"},                 \
    {.name = "atol", .value = "X", .help = "Let numbers differ by this much"},                     \
    {.name = "ignore", .value = "PATTERN", .repeats = true,                                        \
     .help = "Do not compare these outputs, such as stdout or '*.log'"},                           \
    {.name = "unconfined",                                                                         \
     .help = "Do without bubblewrap, which keeps a command from writing elsewhere"}
/* clang-format on */

/* Read --rtol and --atol. Each is left alone if it was not given. */
int cli_read_tolerances(double *relative, double *absolute, const cli_call *call);

/* End a line with the verdict and the message of a report. */
void cli_print_verdict(const json_t *report);

/* Print the differences of a report, with their lines. */
void cli_print_changed_outputs(const json_t *report);

#endif
