/* prov accept: declaring edits harmless, listing such acceptances, and taking one back. */
#include <inttypes.h>

#include "ask.h"
#include "command.h"
#include "json_read.h"
#include "kept.h"
#include "options.h"
#include "print/columns.h"
#include "print/differences.h"
#include "print/json.h"
#include "print/messages.h"
#include "print/nodes.h"
#include "print/phrases.h"
#include "print/text.h"
#include "store.h"

#define INDENT 2

static int64_t number_at(const json_t *array, size_t index)
{
    return json_integer_value(json_array_get(array, index));
}

/* ---- Showing what would be kept ---- */

static void print_edit(const json_t *edit)
{
    const json_t *lines = json_object_get(edit, "lines");

    cli_put(CLI_BOLD, "%s", cli_json_text(edit, "path"));
    cli_put(CLI_DIM, "  %.*s -> %.*s", CLI_HASH_SHOWN, cli_json_text(edit, "old"), CLI_HASH_SHOWN,
            cli_json_text(edit, "new"));
    cli_end_line();
    cli_print_lines(lines, INDENT);

    if (json_array_size(lines) == 0)
        cli_line("  no lines to show: it is large or not text, only its line ends differ, or the "
                 "store lacks the old version");
    else if (!cli_json_flag(edit, "all_lines"))
        cli_line("  " CLI_ELLIPSIS " more lines may differ");
}

static int add_result(cli_table *table, double *seconds, prov_store *store, const json_t *result)
{
    const char *also_changed = cli_json_text(result, "also_changed");
    prov_node *node;
    int rc;

    if ((rc = prov_node_load_id(&node, store, cli_json_integer(result, "node"))) < 0)
        return rc;

    cli_table_cell(table, CLI_NAME, "%" PRId64, prov_node_id(node));
    cli_table_cell(table, CLI_PLAIN, "%s", cli_duration(prov_node_duration(node)).text);
    if (*prov_node_label(node))
        cli_table_cell(table, CLI_PLAIN, "%s", prov_node_label(node));
    else
        cli_table_cell(table, CLI_PLAIN, "%s", cli_node_summary(node).text);
    if (*also_changed)
        cli_table_cell(table, CLI_WARN, "but it used another '%s' too", also_changed);

    *seconds += prov_node_duration(node);
    prov_node_free(node);
    return cli_table_end_row(table);
}

static int print_results(prov_store *store, const json_t *results)
{
    cli_table table = {.indent = INDENT, .right = CLI_COLUMN(0) | CLI_COLUMN(1)};
    double seconds = 0;
    int rc = PROV_OK;

    cli_heading("Results to keep");
    for (size_t i = 0; i < json_array_size(results) && rc == PROV_OK; i++)
        rc = add_result(&table, &seconds, store, json_array_get(results, i));
    cli_table_finish(&table);

    if (rc == PROV_OK)
        cli_line("  %s in all. What was made from them is kept too.", cli_duration(seconds).text);
    return rc;
}

static void tell_remarks(const json_t *report)
{
    const json_t *left_out = json_object_get(report, "left_out");
    const json_t *also_counted = json_object_get(report, "also_counted");
    const json_t *revoked = json_object_get(report, "revoked_before");

    if (json_array_size(left_out) > 0)
        cli_tell("this leaves out %s of another version; --from %" PRId64 " shows that edit",
                 cli_count((int64_t)json_array_size(left_out), "result").text,
                 number_at(left_out, json_array_size(left_out) - 1));
    if (json_array_size(json_object_get(report, "results")) == 0)
        return;

    for (size_t i = 0; i < json_array_size(also_counted); i++)
        cli_tell("the new lines name '%s', so a change to that will count too",
                 json_string_value(json_array_get(also_counted, i)));
    for (size_t i = 0; i < json_array_size(revoked); i++)
        cli_tell("warning: this edit was accepted before, as acceptance %" PRId64
                 ", and that was revoked; 'prov accept --list' says why",
                 number_at(revoked, i));
}

static int show(const cli_call *call, const json_t *report)
{
    const json_t *edits = json_object_get(report, "edits");
    const json_t *results = json_object_get(report, "results");
    int rc;

    if (call->json)
        return PROV_OK;

    for (size_t i = 0; i < json_array_size(edits); i++)
        print_edit(json_array_get(edits, i));
    if (json_array_size(results) > 0 && (rc = print_results(call->store, results)) < 0)
        return rc;
    if ((rc = cli_flush()) < 0)
        return rc;
    tell_remarks(report);
    return PROV_OK;
}

/* ---- Accepting ---- */

static cli_phrase count_results(const json_t *report)
{
    return cli_count((int64_t)json_array_size(json_object_get(report, "results")), "result");
}

static int show_and_ask(const char *text, void *context)
{
    const cli_call *call = context;
    json_t *report;
    int rc;

    if ((rc = prov_json_parse(&report, text, NULL)) < 0)
        return rc;

    cli_phrase question = cli_phrase_of("keep %s, on your word that this changes nothing?",
                                        count_results(report).text);
    rc = show(call, report);
    json_decref(report);
    if (rc < 0 || cli_flag(call, "yes"))
        return rc;
    return cli_confirm(question.text, "nothing was accepted");
}

static int tell_outcome(const cli_call *call, const json_t *report)
{
    int64_t id = cli_json_integer(report, "id");
    int rc;

    if (call->json)
        return cli_print_json(report);
    if (id) {
        cli_tell("kept %s, as acceptance %" PRId64 "; 'prov accept --revoke %" PRId64
                 "' takes it back",
                 count_results(report).text, id, id);
        return PROV_OK;
    }

    if ((rc = show(call, report)) < 0)
        return rc;
    if (json_array_size(json_object_get(report, "results")) > 0)
        cli_tell("would keep %s", count_results(report).text);
    else
        cli_tell("nothing to keep: each result of the old version is kept already, is out of use, "
                 "or wrote that file itself");
    return PROV_OK;
}

static int accept_edits(cli_call *call)
{
    prov_accept_options options = PROV_ACCEPT_OPTIONS_INIT;
    const char *from = cli_value(call, "from");
    json_t *report = NULL;
    char *text;
    int rc = PROV_OK;

    options.flags = cli_flag(call, "dry-run") ? PROV_ACCEPT_DRY_RUN : 0;
    options.reason = cli_value(call, "reason");
    options.confirm = show_and_ask;
    options.context = call;

    if (from)
        rc = prov_node_load(&options.from, call->store, from);
    if (rc == PROV_OK)
        rc = prov_accept_edits(&text, call->store, call->arguments, &options);
    if (rc == PROV_OK)
        rc = cli_json_adopt(&report, text);
    if (rc == PROV_OK)
        rc = tell_outcome(call, report);

    json_decref(report);
    prov_node_free(options.from);
    return rc;
}

/* ---- Listing and revoking ---- */

static void print_acceptance(const json_t *acceptance)
{
    const json_t *edits = json_object_get(acceptance, "edits");
    const json_t *clones = json_object_get(acceptance, "clones");
    const char *revoked_reason = cli_json_text(acceptance, "revoked_reason");

    cli_put(CLI_NAME, "%" PRId64 "  ", cli_json_integer(acceptance, "id"));
    for (size_t i = 0; i < json_array_size(edits); i++)
        cli_put(CLI_BOLD, "%s%s", i > 0 ? ", " : "",
                cli_json_text(json_array_get(edits, i), "path"));
    cli_line(": %s", cli_json_text(acceptance, "reason"));

    cli_put(CLI_PLAIN, "  accepted %s by %s, keeping %s",
            cli_json_time(json_object_get(acceptance, "time")).text,
            cli_json_text(acceptance, "by"),
            cli_count((int64_t)json_array_size(clones), "result").text);
    if (json_array_size(clones) > 0)
        cli_put(CLI_PLAIN, ", %s node %" PRId64, json_array_size(clones) > 1 ? "such as" : "as",
                number_at(clones, 0));
    cli_end_line();

    if (!*cli_json_text(acceptance, "revoked_by"))
        return;
    cli_put(CLI_BAD, "  revoked %s by %s%s%s",
            cli_json_time(json_object_get(acceptance, "revoked")).text,
            cli_json_text(acceptance, "revoked_by"), *revoked_reason ? ": " : "", revoked_reason);
    cli_end_line();
}

static int list_acceptances(const cli_call *call)
{
    json_t *acceptances;
    int rc;

    if ((rc = cli_load_acceptances(&acceptances, call->store)) < 0)
        return rc;

    if (call->json)
        rc = cli_print_json(acceptances);
    else if (json_array_size(acceptances) == 0)
        cli_tell("no edit has been accepted");
    for (size_t i = 0; !call->json && i < json_array_size(acceptances); i++)
        print_acceptance(json_array_get(acceptances, i));
    json_decref(acceptances);
    return rc;
}

static int revoke_acceptance(const cli_call *call)
{
    json_t *acceptances;
    const json_t *acceptance;
    int64_t id = 0;
    size_t i;
    int rc;

    if ((rc = cli_integer_value(&id, call, "revoke", 1)) < 0)
        return rc;
    if ((rc = prov_accept_revoke(call->store, id, cli_value(call, "reason"))) < 0)
        return rc;
    if ((rc = cli_load_acceptances(&acceptances, call->store)) < 0)
        return rc;

    json_array_foreach (acceptances, i, acceptance) {
        if (cli_json_integer(acceptance, "id") != id)
            continue;
        if (call->json)
            rc = cli_print_json(acceptance);
        else
            print_acceptance(acceptance);
    }
    json_decref(acceptances);
    return rc;
}

/* ---- The command ---- */

static int check_usage(const cli_call *call)
{
    bool names_files = call->argument_count > 0;
    bool is_dry_run = cli_flag(call, "dry-run");

    if (names_files + cli_flag(call, "list") + cli_flag(call, "revoke") != 1)
        return cli_usage_error("give one of FILE, --list and --revoke");
    if (!names_files && (is_dry_run || cli_flag(call, "from")))
        return cli_usage_error("--dry-run and --from go with a FILE");
    if (names_files && !is_dry_run && !cli_flag(call, "reason"))
        return cli_usage_error("say with --reason why the edit changes no result, or look at it "
                               "first with --dry-run");
    if (names_files && call->json && !is_dry_run && !cli_flag(call, "yes"))
        return cli_usage_error("--json shows nothing before it asks; add --dry-run or --yes");
    return PROV_OK;
}

static int run_accept(cli_call *call)
{
    int rc;

    if ((rc = check_usage(call)) < 0)
        return rc;
    if (cli_flag(call, "dry-run"))
        rc = cli_open_store(call, PROV_STORE_EXISTING | PROV_STORE_NO_UPGRADE);
    else
        rc = cli_open_existing_store(call, !cli_flag(call, "list"));
    if (rc < 0)
        return rc;

    if (cli_flag(call, "list"))
        return list_acceptances(call);
    if (cli_flag(call, "revoke"))
        return revoke_acceptance(call);
    return accept_edits(call);
}

static const cli_option options[] = {
    {.name = "reason", .letter = 'm', .value = "TEXT", .help = "Record why"},
    {.name = "from",
     .value = "NODE",
     .help = "Take the old versions from this run; by default, the last that used other ones"},
    {.name = "dry-run", .letter = 'n', .help = "Only show the edit and what would be kept"},
    {.name = "yes", .letter = 'y', .help = "Do not ask"},
    {.name = "list", .help = "List the acceptances"},
    {.name = "revoke", .value = "N", .help = "Take back the acceptance with this number"},
    {0},
};

const cli_command command_accept = {
    .name = "accept",
    .purpose = CLI_CACHE,
    .summary = "Declare an edit harmless, and keep the results from before it",
    .description =
        "Shows how each FILE has changed and which results used its old version, and asks. Those "
        "results are then served with the file as it is now. A later edit is a miss as usual.\n"
        "prov takes your word for it, and records who gave it, when and why. Each hit that rests "
        "on it says so, and none is ever shared. 'prov audit' checks such a hit with the edited "
        "file, and revokes the acceptance if the result differs.",
    .arguments = {{.name = "FILE",
                   .help = "A file that you have edited since commands used it",
                   .optional = true,
                   .repeats = true}},
    .options = options,
    .json = "Print {id, edits, results, left_out, also_counted, revoked_before}; with --list or "
            "--revoke, "
            "acceptances as {id, uuid, by, time, reason, edits, clones, revoked_by, revoked, "
            "revoked_reason}",
    .examples = {{.line = "prov accept fit.py -m 'only a comment'",
                  .help = "Keep the results of the old fit.py"},
                 {.line = "prov accept --revoke 1 -m 'it changed the rounding'",
                  .help = "Take that back"}},
    .run = run_accept,
};
