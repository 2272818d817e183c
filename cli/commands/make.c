/* prov make and prov affected: bringing a pipeline up to date, and seeing what that takes. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <prov/json.h>

#include "assignment.h"
#include "board.h"
#include "command.h"
#include "format.h"
#include "jobs.h"
#include "json_read.h"
#include "options.h"
#include "print/messages.h"
#include "print/records.h"
#include "require.h"
#include "store.h"

#define BASE_OPTION                                                                                \
    {                                                                                              \
        .name = "base", .value = "REVISION", .help = "Count the changes since this git revision"   \
    }

#define ON_OPTION                                                                                  \
    {                                                                                              \
        .name = "on", .value = "COMPUTER",                                                         \
        .help = "The computer for the steps that do not name one"                                  \
    }

static const cli_option choice_options[] = {
    {.name = "file",
     .letter = 'f',
     .value = "FILE",
     .help = "The pipeline; the nearest prov.json upward by default"},
    {.name = "config",
     .letter = 'c',
     .value = "NAME",
     .help = "Take the values of one of its configurations"},
    {.name = "set",
     .letter = 's',
     .value = "NAME=VALUE",
     .repeats = true,
     .help = "Override one of its values; a list is JSON"},
    {0},
};

static const cli_group choice_group = {.title = "Which pipeline", .options = choice_options};

/* A real number that would be printed otherwise than it was typed, such as 3.60, is kept as text.
 * `assignment` is a NAME=VALUE that has just been read into `values`. */
static void keep_spelling(json_t *values, const char *assignment)
{
    size_t name_length = strcspn(assignment, "=");
    char *name = cli_format("%.*s", (int)name_length, assignment);
    const char *typed = assignment + name_length + 1;

    const json_t *value = json_object_get(values, name);
    if (json_is_real(value)) {
        char *printed = cli_json_inline(value);
        if (strcmp(typed, printed) != 0)
            json_object_set_new(values, name, json_string(typed));
        free(printed);
    }
    free(name);
}

static int read_values(json_t *values, const cli_call *call)
{
    int rc;

    for (const char *const *assignment = cli_values(call, "set"); *assignment; assignment++) {
        if ((rc = cli_parse_assignment(values, *assignment)) < 0)
            return rc;
        keep_spelling(values, *assignment);
    }
    return PROV_OK;
}

static int load_pipeline(prov_pipeline **out, const cli_call *call)
{
    json_t *values = cli_require(json_object());

    int rc = read_values(values, call);
    if (rc == PROV_OK) {
        char *text = cli_json_inline(values);
        rc = prov_pipeline_load(out, cli_value(call, "file"), cli_value(call, "config"), text);
        free(text);
    }
    json_decref(values);

    for (size_t i = 0; rc == PROV_OK && prov_pipeline_warning(*out, i); i++)
        cli_tell("warning: %s", prov_pipeline_warning(*out, i));
    return rc;
}

/* Unless the user names a store, it is looked for from the pipeline's folder, and is made there. */
static int open_store(cli_call *call, const prov_pipeline *pipeline, bool only_asks)
{
    unsigned flags = only_asks ? PROV_STORE_NO_UPGRADE : 0;
    const char *named = getenv("PROV_STORE");
    if (cli_flag(call, "store") || (named && *named))
        return cli_open_store(call, flags);

    int working_folder = open(".", O_RDONLY | O_CLOEXEC);
    if (working_folder < 0)
        return prov_error_from_errno(errno, "cannot enter the pipeline's folder");

    int rc;
    if (chdir(prov_pipeline_folder(pipeline)) < 0)
        rc = prov_error_from_errno(errno, "cannot enter the pipeline's folder");
    else
        rc = cli_open_store(call, flags);

    if (fchdir(working_folder) < 0)
        rc = prov_error_from_errno(errno, "cannot return to the working folder");
    close(working_folder);
    return rc;
}

/* The arguments; or NULL if there are none, which asks the library for its default. */
static const char *const *arguments_or_null(const cli_call *call)
{
    return call->argument_count > 0 ? call->arguments : NULL;
}

static int find_affected(json_t **out, const cli_call *call, const prov_pipeline *pipeline,
                         const char *const *files)
{
    prov_make_options options = {.size = sizeof options, .computer = cli_value(call, "on")};
    const char *base = cli_value(call, "base");
    char *text;
    int rc;

    if ((rc = prov_pipeline_affected(&text, pipeline, call->store, base, files, &options)) < 0)
        return rc;
    return cli_json_adopt(out, text);
}

/* Let what a step runs stand in for a description that it lacks. */
static void fill_in_descriptions(json_t *steps)
{
    json_t *step;
    size_t i;

    json_array_foreach (steps, i, step) {
        if (json_object_get(step, "description"))
            continue;

        char *command = cli_json_inline(json_object_get(step, "run"));
        json_object_set_new(step, "description", json_string(command));
        free(command);
    }
}

static int list_steps(const cli_call *call, const prov_pipeline *pipeline)
{
    static const char *const columns[] = {"name", "description", NULL};
    char *text;
    json_t *steps;
    int rc;

    if ((rc = prov_pipeline_describe(&text, pipeline)) < 0)
        return rc;
    if ((rc = cli_json_adopt(&steps, text)) < 0)
        return rc;

    if (!call->json)
        fill_in_descriptions(steps);
    rc = cli_print_records(call, steps, columns);
    json_decref(steps);
    return rc;
}

static unsigned make_flags(const cli_call *call)
{
    unsigned flags = PROV_MAKE_FORWARD_SIGNALS;

    if (cli_flag(call, "dry-run"))
        flags |= PROV_MAKE_DRY_RUN;
    if (cli_flag(call, "keep-going"))
        flags |= PROV_MAKE_KEEP_GOING;
    if (cli_flag(call, "no-cache"))
        flags |= PROV_MAKE_NO_CACHE;
    if (cli_flag(call, "detach"))
        flags |= PROV_MAKE_DETACH;
    return flags;
}

/* Make the named steps, or all if `names` is NULL. Returns the command's result. */
static int make_steps(const cli_call *call, const prov_pipeline *pipeline, const char *const *names)
{
    cli_board board = {
        .json = call->json,
        .dry = cli_flag(call, "dry-run"),
        .quiet = cli_flag(call, "quiet"),
    };
    prov_make_options options = {
        .size = sizeof options,
        .flags = make_flags(call),
        .steps = names,
        .computer = cli_value(call, "on"),
        .report = cli_board_report,
        .output = cli_board_output,
        .context = &board,
    };
    int rc;

    if ((rc = cli_integer_value(&options.parallel, call, "jobs", 1)) < 0)
        return rc;

    rc = prov_pipeline_make(pipeline, call->store, &options);
    return cli_board_finish(&board, rc);
}

static int make_affected_steps(const cli_call *call, const prov_pipeline *pipeline)
{
    json_t *steps;
    int rc;

    if ((rc = find_affected(&steps, call, pipeline, NULL)) < 0)
        return rc;

    size_t count = json_array_size(steps);
    const char **names = cli_require(calloc(count + 1, sizeof *names));
    for (size_t i = 0; i < count; i++)
        names[i] = cli_json_text(json_array_get(steps, i), "name");

    int result = make_steps(call, pipeline, names);
    free(names);
    json_decref(steps);
    return result;
}

static bool wants_only_affected(const cli_call *call)
{
    return cli_flag(call, "affected") || cli_flag(call, "base");
}

static int make_pipeline(cli_call *call, const prov_pipeline *pipeline)
{
    int rc;

    if ((rc = open_store(call, pipeline, cli_flag(call, "dry-run"))) < 0)
        return rc;
    if (wants_only_affected(call))
        return make_affected_steps(call, pipeline);
    return make_steps(call, pipeline, arguments_or_null(call));
}

static int run_make(cli_call *call)
{
    prov_pipeline *pipeline;
    int rc;

    if (wants_only_affected(call) && call->argument_count > 0)
        return cli_usage_error("give either steps or --affected, not both");
    if ((rc = load_pipeline(&pipeline, call)) < 0)
        return rc;

    int result;
    if (cli_flag(call, "list"))
        result = list_steps(call, pipeline);
    else
        result = make_pipeline(call, pipeline);
    prov_pipeline_free(pipeline);
    return result;
}

static const cli_option make_options[] = {
    {.name = "jobs",
     .letter = 'j',
     .value = "N",
     .help = "Run up to N steps at once on this machine"},
    {.name = "keep-going",
     .letter = 'k',
     .help = "After a failure, go on with the steps that do not need it"},
    {.name = "dry-run", .letter = 'n', .help = "Say what each step would do, and why"},
    {.name = "no-cache", .help = "Run the named steps, or all, even if they have results"},
    {.name = "list",
     .help = "List the steps in their order, and stop; with --json, as their keys and {name, "
             "values, after}"},
    {.name = "affected", .help = "Make only what 'prov affected' lists"},
    BASE_OPTION,
    ON_OPTION,
    CLI_DETACH_OPTION,
    {.name = "quiet", .letter = 'q', .help = "Report only failures"},
    {0},
};

const cli_command command_make = {
    .name = "make",
    .purpose = CLI_RUN,
    .summary = "Bring the steps of a pipeline up to date",
    .description = "Each step of prov.json is a 'prov run', and shares its cache. Steps are "
                   "ordered by the files that they declare, or are seen to use. "
                   "One that is up to date costs nothing, and one that makes the same bytes again "
                   "does not rerun what follows.",
    .arguments = {{.name = "STEP",
                   .help = "A step or one of its points, with all that it needs; all by default",
                   .optional = true,
                   .repeats = true}},
    .options = make_options,
    .groups = {&choice_group},
    .json = "Print an array of {name, state, message, node, duration, not_watched, accepted}; the "
            "steps' output goes to standard error",
    .examples = {{.line = "prov make -j 4", .help = "Run what has changed, four steps at a time"},
                 {.line = "prov make fit --config converged -n",
                  .help = "See what that would take"}},
    .run = run_make,
};

static int run_affected(cli_call *call)
{
    static const char *const columns[] = {"name", "message", NULL};
    prov_pipeline *pipeline = NULL;
    json_t *steps = NULL;
    int rc;

    /* A missing file may be a slip, but it may also be one that is yet to be added. */
    for (size_t i = 0; i < call->argument_count; i++) {
        if (access(call->arguments[i], F_OK) < 0)
            cli_tell("there is no file '%s' now", call->arguments[i]);
    }

    if ((rc = load_pipeline(&pipeline, call)) < 0)
        goto done;
    if ((rc = open_store(call, pipeline, true)) < 0)
        goto done;
    if ((rc = find_affected(&steps, call, pipeline, arguments_or_null(call))) < 0)
        goto done;
    rc = cli_print_records(call, steps, columns);
done:
    prov_pipeline_free(pipeline);
    json_decref(steps);
    return rc;
}

static const cli_option affected_options[] = {BASE_OPTION, ON_OPTION, {0}};

const cli_command command_affected = {
    .name = "affected",
    .purpose = CLI_RUN,
    .summary = "List the steps that a change can reach",
    .description = "By default, that is every change since the steps were made. With --base, a "
                   "step that takes a file that git ignores "
                   "is listed unless it is up to date.",
    .arguments = {{.name = "FILE",
                   .help = "Suppose that this file changes",
                   .optional = true,
                   .repeats = true}},
    .options = affected_options,
    .groups = {&choice_group},
    .json = "Print an array of {name, message}",
    .examples = {{.line = "prov affected in.cu", .help = "What would an edit of the deck rerun?"},
                 {.line = "prov affected --base main", .help = "What does this branch touch?"}},
    .run = run_affected,
};
