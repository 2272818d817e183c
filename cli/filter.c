#include "filter.h"

#include "options.h"

static int apply_filter(const cli_call *call, void *target)
{
    prov_filter *filter = target;
    int rc;

    filter->process_type = cli_value(call, "process-type");
    filter->computer = cli_value(call, "computer");
    if ((rc = cli_time_value(&filter->since, call, "since")) < 0)
        return rc;
    if ((rc = cli_time_value(&filter->until, call, "until")) < 0)
        return rc;

    /* To the library 0 means no limit, which would select everything. */
    if (cli_flag(call, "until") && filter->until <= 0)
        filter->until = 1;
    return PROV_OK;
}

static const cli_option filter_options[] = {
    {.name = "process-type",
     .letter = 'p',
     .value = "PATTERN",
     .help = "Only processes of this type; * matches anything"},
    {.name = "computer", .value = "COMPUTER", .help = "Only nodes of this computer"},
    {.name = "since",
     .value = "TIME",
     .help = "Only from this time on: 2026-01-31, '2026-01-31 09:30', or an age such as 2h or 7d"},
    {.name = "until", .value = "TIME", .help = "Only before this time"},
    {0},
};

const cli_group cli_filter_group = {
    .title = "Filters",
    .options = filter_options,
    .apply = apply_filter,
};
