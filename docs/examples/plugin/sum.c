/* A plugin for the smallest of codes: a shell, which adds two integers. It offers a calculation,
 * the parser of its results, and a workflow that calls it. docs/plugins.md is the guide. */
#include <inttypes.h>
#include <prov/prov.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Raise this to run the code again, instead of serving old results. */
#ifndef CACHE_VERSION
#define CACHE_VERSION 1
#endif

/* Raise this to parse the stored files again, without running the code. */
#ifndef PARSER_CACHE_VERSION
#define PARSER_CACHE_VERSION 1
#endif

/* Exit statuses. */
enum {
    NO_NUMBER = 300,
    NEGATIVE = 400
};

enum {
    SCRIPT_SIZE = 128,
    LARGEST_Y = 1000 /* the workflow gives up after this */
};

/* ---- The calculation ---- */

static const prov_port inputs[] = {
    {.name = "x", .type = "data.int", .help = "The first term"},
    {.name = "y", .type = "data.int", .help = "The second term", .default_json = "1"},
    {
        .name = "parent",
        .type = "data.remote",
        .help = "An earlier job's folder, whose sum is added",
        .flags = PROV_PORT_OPTIONAL,
    },
    {0},
};

static const prov_port outputs[] = {
    {.name = "sum", .type = "data.int", .help = "The result"},
    {0},
};

static const prov_exit_code exit_codes[] = {
    {
        .status = NO_NUMBER,
        .label = "ERROR_NO_NUMBER",
        .message = "the code printed no number",
    },
    {
        .status = NEGATIVE,
        .flags = PROV_EXIT_REUSABLE, /* another run would fail in the same way */
        .label = "ERROR_NEGATIVE",
        .message = "the sum is negative",
    },
    {0},
};

/* Describes the run: the shell reads a script from sum.in, and prints into sum.out. */
static int prepare(prov_process *job)
{
    int64_t x, y;
    int rc;

    if ((rc = prov_node_get_int(&x, prov_process_input(job, "x"), NULL)) < 0)
        return rc;
    if ((rc = prov_node_get_int(&y, prov_process_input(job, "y"), NULL)) < 0)
        return rc;

    prov_node *parent = prov_process_input(job, "parent");
    const char *parent_term = parent ? " + $(cat parent/sum.out)" : "";
    char script[SCRIPT_SIZE];
    snprintf(script, sizeof script, "echo $((%" PRId64 " + %" PRId64 "%s))\n", x, y, parent_term);

    /* The job remembers the first failure of these calls, so they need no checks of their own. */
    prov_job_write(job, "sum.in", script, strlen(script));
    if (parent)
        prov_job_copy(job, "parent", parent);
    prov_job_command(job, NULL, "sum.in", "sum.out");
    return prov_job_retrieve(job, "sum.out");
}

static const prov_calculation_type calculation = {
    PROV_CALCULATION_TYPE("sum.add", "Add two integers in a shell"),
    .cache_version = CACHE_VERSION,
    .inputs = inputs,
    .outputs = outputs,
    .exit_codes = exit_codes,
    .prepare = prepare,
    .parser = "sum.add",
};

/* ---- The parser ---- */

/* A number without its line end may have been cut short, so it does not count. */
static bool read_number(int64_t *out, const char *text)
{
    char *end;

    *out = strtoll(text, &end, 10);
    return end != text && *end == '\n';
}

static int parse(prov_process *job, prov_node *retrieved)
{
    char *text;
    int rc = prov_node_read(&text, NULL, retrieved, "sum.out");

    if (rc == PROV_ENOTFOUND)
        return NO_NUMBER;
    if (rc < 0)
        return rc;

    int64_t sum;
    bool has_number = read_number(&sum, text);
    prov_free(text);
    if (!has_number)
        return NO_NUMBER;

    if ((rc = prov_process_set_output_int(job, "sum", sum)) < 0)
        return rc;
    return sum < 0 ? NEGATIVE : 0;
}

static const prov_parser parser = {
    PROV_PARSER("sum.add", "Read the sum"),
    .cache_version = PARSER_CACHE_VERSION,
    .parse = parse,
};

/* ---- The workflow ---- */

static const prov_port workflow_inputs[] = {
    {.name = "code", .type = "data.code", .help = "A shell"},
    {.name = "x", .type = "data.int", .help = "The first term"},
    {0},
};

/* Runs one job. If it succeeds, its sum becomes the output of the workflow. */
static int try_sum(int *exit_status, prov_process *workflow, int64_t y, void *context)
{
    prov_process *job;
    int rc;

    if ((rc = prov_launch_new(&job, prov_process_store(workflow), "sum.add")) < 0)
        return rc;
    prov_process_set_input(job, "code", prov_process_input(workflow, "code"));
    prov_process_set_input(job, "x", prov_process_input(workflow, "x"));
    prov_process_set_input_int(job, "y", y);
    if ((rc = prov_process_run(job, context)) < 0)
        goto done;

    *exit_status = prov_node_exit_status(prov_process_node(job));
    if (*exit_status == 0)
        rc = prov_process_set_output(workflow, "sum", prov_process_output(job, "sum"));

done:
    prov_process_free(job);
    return rc;
}

/* For as long as the sum is negative, tries again with a larger y. */
static int add_until_positive(prov_process *self, void *context)
{
    for (int64_t y = 1; y <= LARGEST_Y; y *= 10) {
        int exit_status;
        int rc;

        if ((rc = try_sum(&exit_status, self, y, context)) < 0)
            return rc;
        if (exit_status != NEGATIVE)
            return exit_status;
    }
    return NEGATIVE;
}

static const prov_workflow_type retry_workflow = {
    PROV_WORKFLOW_TYPE("sum.retry", "Add more until the sum is positive"),
    .inputs = workflow_inputs,
    .outputs = outputs,
    .exit_codes = exit_codes,
    .run = add_until_positive,
};

PROV_EXPORT_PLUGINS(&calculation.plugin, &parser.plugin, &retry_workflow.plugin);
