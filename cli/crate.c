#include "crate.h"

#include <string.h>

#include "json_read.h"
#include "lineage.h"
#include "options.h"
#include "print/file.h"
#include "print/json.h"
#include "print/messages.h"
#include "print/phrases.h"
#include "report/page.h"
#include "select.h"

static const cli_option crate_options[] = {
    {.name = "title", .value = "TEXT", .help = "Its title"},
    {.name = "author",
     .value = "NAME",
     .repeats = true,
     .help = "An author, perhaps with an ORCID: 'NAME <https://orcid.org/...>'"},
    {.name = "license",
     .value = "TEXT",
     .help = "Its licence: an SPDX identifier such as CC-BY-4.0, or a URL"},
    {0},
};

const cli_group cli_crate_group = {.title = "For a crate", .options = crate_options};

bool cli_wants_crate(const cli_call *call, const char *path)
{
    const char *format = cli_value(call, "format");

    return format ? strcmp(format, "ro-crate") == 0 : cli_names_crate(path);
}

/* A prov_crate_preview_fn. */
static int write_preview(const char *path, prov_store *store, const char *title, void *unused)
{
    const cli_report report = {.store = store, .title = title};
    int64_t node_count;
    cli_file file;
    int rc;

    (void)unused;
    if ((rc = cli_file_open(&file, store, path)) < 0)
        return rc;
    rc = cli_write_report(&node_count, file.stream, &report);
    return cli_file_close(&file, rc);
}

/* Frees `text`. */
static int tell_outcome(const cli_call *call, char *text, const char *path)
{
    json_t *report;
    int rc;

    if (call->json)
        return cli_print_report(text);
    if ((rc = cli_json_adopt(&report, text)) < 0)
        return rc;

    cli_tell_warnings(report);
    if (!cli_flag(call, "license"))
        cli_tell("the crate says that no licence is given; choose one with --license");
    cli_tell("wrote a crate of %s and %s to %s",
             cli_count(cli_json_integer(report, "steps"), "step").text,
             cli_count(cli_json_integer(report, "files"), "file").text, path);
    json_decref(report);
    return PROV_OK;
}

int cli_export_crate(const cli_call *call, const char *path)
{
    const prov_crate_options options = {
        .size = sizeof options,
        .flags = cli_flag(call, "force") ? PROV_CRATE_REPLACE : 0,
        .title = cli_value(call, "title"),
        .authors = cli_values(call, "author"),
        .license = cli_value(call, "license"),
        .preview = write_preview,
    };
    bool selects = cli_group_given(call, &cli_select_group) || cli_flag(call, "follow") ||
                   cli_flag(call, "no-follow");
    prov_lineage *lineage;
    char *text;
    int rc;

    if (call->argument_count != 1 || selects)
        return cli_usage_error("a crate holds the lineage of one result; name just that file");
    if ((rc = cli_load_lineage(&lineage, call->store, call->arguments[0])) < 0)
        return rc;

    rc = prov_lineage_write_crate(&text, lineage, path, &options);
    prov_lineage_free(lineage);
    return rc < 0 ? rc : tell_outcome(call, text, path);
}
