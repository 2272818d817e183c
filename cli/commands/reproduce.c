/* prov reproduce: running the whole lineage of a result again, or writing it out as a pipeline. */
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include <prov/json.h>

#include "ask.h"
#include "command.h"
#include "comparison.h"
#include "json_read.h"
#include "lineage.h"
#include "options.h"
#include "print/json.h"
#include "print/messages.h"
#include "print/phrases.h"
#include "print/text.h"
#include "store.h"

/* ---- Beforehand ---- */

/* With --json, standard output is kept for the report. */
static void print_commands(const cli_call *call, const json_t *description)
{
    const json_t *step;
    bool names_project = false;
    size_t i;

    json_array_foreach (json_object_get(description, "steps"), i, step) {
        FILE *stream = call->json ? stderr : stdout;

        cli_write_text(stream, CLI_NAME, cli_json_text(step, "name"));
        cli_write_text(stream, CLI_PLAIN, ": ");
        cli_write_text(stream, CLI_PLAIN, cli_json_text(step, "command"));
        fputc('\n', stream);
        if (strstr(cli_json_text(step, "command"), "{{/}}"))
            names_project = true;
    }
    cli_flush();

    if (names_project)
        cli_tell("{{/}} stands for the scratch folder, in place of the project's absolute path");
}

static int describe(json_t **out, prov_lineage *lineage)
{
    char *text;
    int rc;

    if ((rc = prov_lineage_describe(&text, lineage)) < 0)
        return rc;
    return cli_json_adopt(out, text);
}

static int show_plan(const cli_call *call, const json_t *description)
{
    if (call->json)
        return cli_print_json(description);

    print_commands(call, description);
    cli_tell_warnings(description);
    return PROV_OK;
}

/* PROV_ECANCELLED unless the user agrees to run a crate's commands. */
static int ask_to_run(const cli_call *call, const json_t *description)
{
    print_commands(call, description);
    cli_tell_warnings(description);
    if (cli_flag(call, "yes"))
        return PROV_OK;

    cli_tell(
        "these commands, and the scripts in the crate, can read your files and use the network");
    return cli_confirm("run them?", "nothing was run");
}

/* ---- Running ---- */

static void print_stderr(const char *text)
{
    while (*text) {
        int length = (int)strcspn(text, "\n");

        cli_put(CLI_DIM, "  | %.*s", length, text);
        cli_end_line();
        text += text[length] ? length + 1 : length;
    }
}

/* A prov_reproduced_fn. Its context is a bool that says whether a step has differed already. What
 * differs after that mostly follows from it, and gets only its one line. */
static int print_step(const char *json, void *context)
{
    bool *has_differed = context;
    json_t *step;
    int rc;

    if ((rc = prov_json_parse(&step, json, NULL)) < 0)
        return rc;

    cli_put(CLI_NAME, "%s: ", cli_json_text(step, "name"));
    cli_print_verdict(step);
    if (!*has_differed)
        cli_print_changed_outputs(step);
    print_stderr(cli_json_text(step, "stderr"));

    if (json_array_size(json_object_get(step, "differences")) > 0)
        *has_differed = true;
    json_decref(step);
    return cli_flush();
}

static void tell_summary(const json_t *report)
{
    const json_t *result = json_object_get(report, "result");
    const char *name = cli_json_text(result, "name");
    const char *verdict = cli_json_text(result, "verdict");
    const char *first = json_string_value(json_object_get(report, "first_difference"));
    bool agrees = strcmp(verdict, "reproduced") == 0;
    const char *fate = strcmp(verdict, "differs") == 0 ? "differs" : "was not made again";
    size_t count = json_array_size(json_object_get(report, "steps"));

    if (strcmp(cli_json_text(report, "verdict"), "reproduced") == 0)
        cli_tell("%s is reproduced, in %s", name, cli_count((int64_t)count, "step").text);
    else if (first && agrees)
        cli_tell("%s agrees, but the first step that differs is %s; --ignore leaves out an output "
                 "such as a log with timings",
                 name, first);
    else if (first)
        cli_tell("%s %s; the first step that differs is %s", name, fate, first);
    else if (agrees)
        cli_tell("%s agrees, but is not reproduced, as not all that led to it ran again", name);
    else
        cli_tell("%s %s", name, fate);
}

/* Returns the command's result. */
static int run_steps(const cli_call *call, prov_lineage *lineage, prov_reproduce_options options)
{
    bool has_differed = false;
    json_t *report;
    char *text;
    int rc;

    options.step_ended = call->json ? NULL : print_step;
    options.context = &has_differed;

    rc = prov_lineage_reproduce(&text, lineage, &options);
    if (rc == PROV_EUNSUPPORTED)
        return prov_error_set(rc, "%s; --unconfined does without it", prov_error_message());
    if (rc < 0 || (rc = cli_json_adopt(&report, text)) < 0)
        return rc;

    bool is_reproduced = strcmp(cli_json_text(report, "verdict"), "reproduced") == 0;
    if (call->json)
        rc = cli_print_json(report);
    else
        tell_summary(report);
    json_decref(report);

    if (rc < 0)
        return rc;
    return is_reproduced ? CLI_EXIT_SUCCESS : CLI_EXIT_FAILURE;
}

/* Returns the command's result. */
static int reproduce(const cli_call *call, prov_lineage *lineage,
                     const prov_reproduce_options *options)
{
    json_t *description;
    int result;

    if ((result = describe(&description, lineage)) < 0)
        return result;

    bool is_crate = call->store == NULL;
    bool is_dry_run = cli_flag(call, "dry-run");

    if (is_dry_run)
        result = show_plan(call, description);
    else if (is_crate)
        result = ask_to_run(call, description);
    else
        cli_tell_warnings(description);

    if (result == PROV_OK && !is_dry_run)
        result = run_steps(call, lineage, *options);
    json_decref(description);
    return result;
}

/* ---- Writing a pipeline ---- */

static int write_pipeline(const cli_call *call, prov_lineage *lineage, const char *folder)
{
    json_t *report;
    char *text;
    int rc;

    if ((rc = prov_lineage_write_pipeline(&text, lineage, folder)) < 0)
        return rc;
    if (call->json)
        return cli_print_report(text);
    if ((rc = cli_json_adopt(&report, text)) < 0)
        return rc;

    cli_tell_warnings(report);
    cli_tell("wrote %s and %s to %s", cli_count(cli_json_integer(report, "steps"), "step").text,
             cli_count(cli_json_integer(report, "files"), "first input").text, folder);
    json_decref(report);
    return PROV_OK;
}

/* ---- The command ---- */

static int check_usage(const cli_call *call)
{
    static const char *const for_running[] = {"rtol", "atol",    "ignore", "unconfined",
                                              "keep", "dry-run", NULL};

    for (const char *const *name = for_running; *name && cli_flag(call, "pipeline"); name++)
        if (cli_flag(call, *name))
            return cli_usage_error("--pipeline runs nothing, and so takes no --%s", *name);
    return PROV_OK;
}

static int read_options(prov_reproduce_options *options, const cli_call *call)
{
    options->flags = PROV_REPRODUCE_DEFER_SIGNALS;
    if (cli_flag(call, "unconfined"))
        options->flags |= PROV_REPRODUCE_UNCONFINED;
    options->ignore = cli_values(call, "ignore");
    options->keep_folder = cli_value(call, "keep");
    return cli_read_tolerances(&options->relative_tolerance, &options->absolute_tolerance, call);
}

/* Opens the store, unless the argument is a crate. */
static int load(prov_lineage **out, cli_call *call)
{
    const char *word = call->arguments[0];
    const char *suffix = strrchr(word, '.');
    int rc;

    /* A browser or a repository may have renamed it. */
    if (suffix && strcasecmp(suffix, ".zip") == 0) {
        rc = prov_lineage_of_crate(out, word);

        bool may_be_result = rc == PROV_EINVAL || rc == PROV_ETYPE || rc == PROV_EUNSUPPORTED;
        if (!may_be_result || cli_names_crate(word))
            return rc;
    }

    if ((rc = cli_open_existing_store(call, false)) < 0)
        return rc;
    return cli_load_lineage(out, call->store, word);
}

static int run_reproduce(cli_call *call)
{
    prov_reproduce_options options = PROV_REPRODUCE_OPTIONS_INIT;
    const char *folder = cli_value(call, "pipeline");
    prov_lineage *lineage = NULL;
    int rc;

    if ((rc = check_usage(call)) < 0)
        return rc;
    if ((rc = read_options(&options, call)) < 0)
        return rc;
    if ((rc = load(&lineage, call)) < 0)
        return rc;

    int result =
        folder ? write_pipeline(call, lineage, folder) : reproduce(call, lineage, &options);
    prov_lineage_free(lineage);
    return result;
}

static const cli_option options[] = {
    {.name = "dry-run", .letter = 'n', .help = "Only show the commands, and what is lacking"},
    {.name = "yes", .letter = 'y', .help = "Do not ask before running the commands of a crate"},
    CLI_COMPARISON_OPTIONS,
    {.name = "keep", .value = "DIR", .help = "Put the files that are made again in a new folder"},
    {.name = "pipeline",
     .value = "DIR",
     .help = "Run nothing, but write the first inputs and a prov.json to a new folder"},
    {0},
};

const cli_command command_reproduce = {
    .name = "reproduce",
    .purpose = CLI_EXPLAIN,
    .summary = "Make a result again from its first inputs, and compare each step",
    .description = "The steps run in a scratch folder under $TMPDIR, each on the new outputs of "
                   "those before it. Your files and your store are left alone.\n"
                   "A crate, from 'prov export', needs no store. Its commands are shown, and run "
                   "only if you agree.\n"
                   "The status is 1 if a step differs, or if anything that led to the result did "
                   "not run again.",
    .arguments = {{.name = "FILE",
                   .help = "A file or folder that a command made, a node, or a crate"}},
    .options = options,
    .json = "Print {verdict, first_difference, result, steps, warnings}; with --dry-run, no "
            "verdicts; with --pipeline, the counts {steps, files} and warnings",
    .examples = {{.line = "prov reproduce figure.svg --ignore '*.log'",
                  .help = "Check a figure, but not the timings in the logs"},
                 {.line = "prov reproduce paper.crate.zip --keep new",
                  .help = "Check a published result, and keep what is made"},
                 {.line = "prov reproduce figure.svg --pipeline study",
                  .help = "Turn runs that were typed by hand into a pipeline"}},
    .run = run_reproduce,
};
