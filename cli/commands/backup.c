/* prov backup: copying the store. */
#include <prov/json.h>

#include "command.h"
#include "json_read.h"
#include "print/json.h"
#include "print/messages.h"
#include "print/phrases.h"

static int run_backup(cli_call *call)
{
    char *text;
    int rc;

    if ((rc = prov_store_backup(&text, call->store, call->arguments[0])) < 0)
        return rc;
    if (call->json)
        return cli_print_report(text);

    json_t *report;
    if ((rc = cli_json_adopt(&report, text)) < 0)
        return rc;

    cli_phrase files = cli_count(cli_json_integer(report, "copied"), "new large file");
    cli_phrase size = cli_size(cli_json_integer(report, "copied_bytes"));
    cli_tell("copied the database and %s (%s) to %s", files.text, size.text,
             cli_json_text(report, "path"));
    json_decref(report);
    return PROV_OK;
}

const cli_command command_backup = {
    .name = "backup",
    .purpose = CLI_KEEP,
    .summary = "Copy the store, even while it is in use",
    .description =
        "The copy is a store as of one moment: open it with --store, or copy it back as "
        ".prov. A later backup to the same folder copies the "
        "database again, and of the large files only those that are new. It is refused if "
        "that folder holds history which this store lacks.",
    .arguments = {{.name = "DIR", .help = "An empty folder, or an earlier backup"}},
    .json = "Print {path, copied, copied_bytes}",
    .examples = {{.line = "prov backup /mnt/backup/study",
                  .help = "Make a backup, or bring it up to date"}},
    .needs = CLI_STORE_READ,
    .run = run_backup,
};
