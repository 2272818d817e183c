/* prov gc: freeing the space of stored files. */
#include <stdlib.h>

#include <prov/json.h>

#include "command.h"
#include "json_read.h"
#include "options.h"
#include "print/json.h"
#include "print/messages.h"
#include "print/phrases.h"
#include "store.h"
#include "upkeep.h"

static int read_gc_options(prov_gc_options *out, const cli_call *call)
{
    int rc;

    if ((rc = cli_read_limits(out, call)) < 0)
        return rc;

    /* The setting applies only if the command line gives no limit of either kind. */
    if (!cli_flag(call, "max-size") && !cli_flag(call, "older-than")) {
        char *max_size;

        if ((rc = prov_config_get(&max_size, call->store, "gc.max_size")) < 0)
            return rc;
        out->max_size = strtoll(max_size, NULL, 10);
        prov_free(max_size);

        if (out->max_size != 0)
            out->flags |= PROV_GC_LIMIT_SIZE;
    }

    if (cli_flag(call, "irreplaceable"))
        out->flags |= PROV_GC_IRREPLACEABLE;
    return PROV_OK;
}

static void tell_compressed(const json_t *report, bool dry_run)
{
    int64_t count = cli_json_integer(report, "compressed");
    cli_phrase saved = cli_size(cli_json_integer(report, "saved_bytes"));

    if (count > 0)
        cli_tell("%s %s by compressing %s", dry_run ? "would save" : "saved", saved.text,
                 cli_count(count, "file").text);
}

static void tell_freed(const json_t *report, bool dry_run)
{
    cli_phrase freed = cli_size(cli_json_integer(report, "freed_bytes"));
    cli_phrase files = cli_count(cli_json_integer(report, "freed"), "file");
    cli_phrase kept = cli_size(cli_json_integer(report, "bytes"));
    cli_phrase pinned = cli_size(cli_json_integer(report, "pinned_bytes"));
    cli_phrase irreplaceable = cli_size(cli_json_integer(report, "irreplaceable_bytes"));

    cli_tell("%s %s in %s; %s stay, of which %s are pinned and %s cannot be made again",
             dry_run ? "would free" : "freed", freed.text, files.text, kept.text, pinned.text,
             irreplaceable.text);
}

static int run_gc(cli_call *call)
{
    bool dry_run = cli_flag(call, "dry-run");
    prov_gc_options options;
    char *text;
    int rc;

    if ((rc = cli_open_existing_store(call, !dry_run)) < 0)
        return rc;
    if ((rc = read_gc_options(&options, call)) < 0)
        return rc;
    if ((rc = prov_store_gc(&text, call->store, &options)) < 0)
        return rc;
    if (call->json)
        return cli_print_report(text);

    json_t *report;
    if ((rc = cli_json_adopt(&report, text)) < 0)
        return rc;
    tell_compressed(report, dry_run);
    tell_freed(report, dry_run);
    json_decref(report);
    return PROV_OK;
}

static const cli_option gc_options[] = {
    {.name = "older-than",
     .value = "TIME",
     .help = "Free what has not been used since then, such as 30d"},
    {.name = "max-size",
     .value = "SIZE",
     .help = "Free the least recently used, down to this size; gc.max_size by default"},
    {.name = "irreplaceable",
     .help = "Also free first inputs, what was set aside, and all else that no calculation can "
             "make again"},
    {.name = "dry-run", .letter = 'n', .help = "Only say how much would go"},
    {0},
};

const cli_command command_gc = {
    .name = "gc",
    .purpose = CLI_KEEP,
    .summary = "Free the space of stored files",
    .description = "Compresses large contents where that pays. Then frees the contents that no "
                   "node holds, and results by age or size. History "
                   "stays, and a result that was freed simply runs again. "
                   "'prov annotate --pin' spares one. It is safe while others use the store.",
    .options = gc_options,
    .json = "Print {compressed, saved_bytes, freed, freed_bytes, bytes, pinned_bytes, "
            "irreplaceable_bytes}",
    .examples = {{.line = "prov gc --max-size 20G", .help = "Keep the 20 GiB that were used last"}},
    .run = run_gc,
};
