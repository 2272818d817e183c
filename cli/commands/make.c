/* make and affected. */
#include "board.h"
#include "jobs.h"
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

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

static int load(prov_pipeline **out, const cli_call *call)
{
    json_t *values = cli_require(json_object()), *value;
    const char *name;
    int rc = PROV_OK;

    for (const char *const *word = cli_values(call, "set"); rc == PROV_OK && *word; word++)
        rc = cli_parse_assignment(values, *word);
    /* A number keeps its spelling, as in 3.60, unless that is the plain one. */
    json_object_foreach (values, name, value)
        for (const char *const *word = cli_values(call, "set"); json_is_real(value) && *word;
             word++) {
            char *plain = cli_json_inline(value);

            if (strcspn(*word, "=") == strlen(name) && strncmp(*word, name, strlen(name)) == 0 &&
                strcmp(*word + strlen(name) + 1, plain) != 0)
                json_object_set_new(values, name, value = json_string(*word + strlen(name) + 1));
            free(plain);
        }
    char *text = cli_json_inline(values);
    *out = NULL;
    if (rc == PROV_OK)
        rc = prov_pipeline_load(out, cli_value(call, "file"), cli_value(call, "config"), text);
    json_decref(values);
    free(text);
    return rc;
}

/* The store is looked for from the pipeline's folder, and is made there. */
static int open_store(cli_call *call, const prov_pipeline *pipeline)
{
    const char *named = getenv("PROV_STORE");
    if (cli_flag(call, "store") || (named && *named))
        return cli_open_store(call, 0);

    int here = open(".", O_RDONLY | O_CLOEXEC);
    int rc = here < 0 || chdir(prov_pipeline_folder(pipeline)) < 0
                 ? prov_error_from_errno(errno, "cannot enter the pipeline's folder")
                 : cli_open_store(call, 0);
    if (here >= 0 && (fchdir(here) | close(here)) < 0)
        rc = prov_error_from_errno(errno, "cannot return to the working folder");
    return rc;
}

static int find_affected(json_t **out, const cli_call *call, const prov_pipeline *pipeline,
                         const char *const *files)
{
    prov_make_options options = {sizeof options, .computer = cli_value(call, "on")};
    char *text;
    int rc = prov_pipeline_affected(&text, pipeline, call->store, cli_value(call, "base"), files,
                                    &options);

    *out = NULL;
    return rc < 0 ? rc : cli_json_adopt(out, text);
}

static int list_steps(const cli_call *call, const prov_pipeline *pipeline)
{
    char *text;
    json_t *steps = NULL, *step;
    size_t i;
    int rc;

    if ((rc = prov_pipeline_describe(&text, pipeline)) < 0 ||
        (rc = cli_json_adopt(&steps, text)) < 0)
        return rc;
    json_array_foreach (call->json ? NULL : steps, i, step)
        if (!json_object_get(step, "description")) {
            text = cli_json_inline(json_object_get(step, "run"));
            json_object_set_new(step, "description", json_string(text));
            free(text);
        }
    rc = cli_print_records(call, steps, (const char *[]){"name", "description", NULL});
    json_decref(steps);
    return rc;
}

static int run_steps(const cli_call *call, const prov_pipeline *pipeline, const char *const *steps)
{
    cli_board board = {
        .json = call->json, .dry = cli_flag(call, "dry-run"), .quiet = cli_flag(call, "quiet")};
    prov_make_options options = {
        sizeof options,
        .steps = steps,
        .computer = cli_value(call, "on"),
        .report = cli_board_report,
        .output = cli_board_output,
        .context = &board,
        .flags = PROV_MAKE_FORWARD_SIGNALS | (board.dry ? PROV_MAKE_DRY_RUN : 0U) |
                 (cli_flag(call, "keep-going") ? PROV_MAKE_KEEP_GOING : 0U) |
                 (cli_flag(call, "no-cache") ? PROV_MAKE_NO_CACHE : 0U) |
                 (cli_flag(call, "detach") ? PROV_MAKE_DETACH : 0U)};
    int rc = cli_integer_value(&options.parallel, call, "jobs", 1);

    return rc < 0 ? rc
                  : cli_board_finish(&board, prov_pipeline_make(pipeline, call->store, &options));
}

static int run_affected(const cli_call *call, const prov_pipeline *pipeline)
{
    json_t *affected;
    int rc = find_affected(&affected, call, pipeline, NULL);
    const char **names = cli_require(calloc(json_array_size(affected) + 1, sizeof *names));

    for (size_t i = 0; i < json_array_size(affected); i++)
        names[i] = cli_json_text(json_array_get(affected, i), "name");
    if (rc == PROV_OK)
        rc = run_steps(call, pipeline, names);
    json_decref(affected);
    free(names);
    return rc;
}

static int make(cli_call *call)
{
    bool affected = cli_flag(call, "affected") || cli_flag(call, "base");
    if (affected && call->argument_count > 0)
        return cli_usage_error("give either steps or --affected, not both");

    prov_pipeline *pipeline;
    int rc = load(&pipeline, call);
    if (rc == PROV_OK && cli_flag(call, "list"))
        rc = list_steps(call, pipeline);
    else if (rc == PROV_OK && (rc = open_store(call, pipeline)) == PROV_OK)
        rc = affected ? run_affected(call, pipeline)
                      : run_steps(call, pipeline, call->argument_count ? call->arguments : NULL);
    prov_pipeline_free(pipeline);
    return rc;
}

#define BASE_OPTION                                                                                \
    {                                                                                              \
        .name = "base", .value = "REVISION", .help = "Count the changes since this git revision"   \
    }

#define ON_OPTION                                                                                  \
    {                                                                                              \
        .name = "on", .value = "COMPUTER",                                                         \
        .help = "The computer for the steps that do not name one"                                  \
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
                   "ordered by their inputs and outputs. "
                   "One that is up to date costs nothing, and one that makes the same bytes again "
                   "does not rerun what follows.",
    .arguments = {{"STEP", "A step or one of its points, with all that it needs; all by default",
                   .optional = true, .repeats = true}},
    .options = make_options,
    .groups = {&choice_group},
    .json = "Print an array of {name, state, message, node, duration}; the steps' output goes to "
            "standard error",
    .examples = {{"prov make -j 4", "Run what has changed, four steps at a time"},
                 {"prov make fit --config converged -n", "See what that would take"}},
    .run = make,
};

static int affected(cli_call *call)
{
    prov_pipeline *pipeline;
    json_t *steps = NULL;
    int rc;

    for (size_t i = 0; i < call->argument_count; i++)
        if (access(call->arguments[i], F_OK) < 0)
            cli_tell("there is no file '%s' now", call->arguments[i]);
    if ((rc = load(&pipeline, call)) == PROV_OK && (rc = open_store(call, pipeline)) == PROV_OK &&
        (rc = find_affected(&steps, call, pipeline,
                            call->argument_count ? call->arguments : NULL)) == PROV_OK)
        rc = cli_print_records(call, steps, (const char *[]){"name", "message", NULL});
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
    .arguments = {{"FILE", "Suppose that this file changes", .optional = true, .repeats = true}},
    .options = affected_options,
    .groups = {&choice_group},
    .json = "Print an array of {name, message}",
    .examples = {{"prov affected in.cu", "What would an edit of the deck rerun?"},
                 {"prov affected --base main", "What does this branch touch?"}},
    .run = affected,
};
