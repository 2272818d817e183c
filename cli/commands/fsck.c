/* prov fsck: checking the store, and repairing it. */
#include <prov/json.h>

#include "command.h"
#include "json_read.h"
#include "options.h"
#include "print/phrases.h"
#include "store.h"
#include "upkeep.h"

static int run_fsck(cli_call *call)
{
    bool repair = cli_flag(call, "repair");
    char *text;
    json_t *report;
    int rc;

    if ((rc = cli_open_existing_store(call, repair)) < 0)
        return rc;
    if ((rc = prov_store_check(&text, call->store, repair ? PROV_CHECK_REPAIR : 0)) < 0)
        return rc;
    if ((rc = cli_json_adopt(&report, text)) < 0)
        return rc;

    cli_phrase checked = cli_count(cli_json_integer(report, "nodes"), "node");
    return cli_report_problems(call, report, checked.text, "restore a backup");
}

static const cli_option fsck_options[] = {
    {.name = "repair",
     .help = "Rebuild indexes, drop damaged contents, and invalidate nodes that no longer fit "
             "their hashes"},
    {0},
};

const cli_command command_fsck = {
    .name = "fsck",
    .purpose = CLI_KEEP,
    .summary = "Check the database, links, hashes and contents",
    .description = "The status is 1 if a problem is left.",
    .options = fsck_options,
    .json = "Print {nodes, contents,  unrepaired, problems}",
    .examples = {{.line = "prov fsck --repair", .help = "Check, and mend what can be"}},
    .run = run_fsck,
};
