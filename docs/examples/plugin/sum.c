/* A plugin for the smallest of codes: a shell, which adds two integers. */
#include <inttypes.h>
#include <prov/prov.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifndef CACHE_VERSION
#define CACHE_VERSION 1
#endif
#ifndef PARSER_CACHE_VERSION
#define PARSER_CACHE_VERSION 1
#endif

enum {
    NO_NUMBER = 300,
    NEGATIVE = 400
};

static int prepare(prov_process *job)
{
    prov_node *parent = prov_process_input(job, "parent");
    char line[128];
    int64_t x, y;
    int rc;

    if ((rc = prov_node_get_int(&x, prov_process_input(job, "x"), NULL)) < 0 ||
        (rc = prov_node_get_int(&y, prov_process_input(job, "y"), NULL)) < 0)
        return rc;
    snprintf(line, sizeof line, "echo $((%" PRId64 " + %" PRId64 "%s))\n", x, y,
             parent ? " + $(cat parent/sum.out)" : "");
    prov_job_write(job, "sum.in", line, strlen(line));
    if (parent)
        prov_job_copy(job, "parent", parent);
    prov_job_command(job, NULL, "sum.in", "sum.out");
    return prov_job_retrieve(job, "sum.out");
}

static int parse(prov_process *job, prov_node *retrieved)
{
    char *text, *end;
    int rc = prov_node_read(&text, NULL, retrieved, "sum.out");

    if (rc < 0)
        return rc == PROV_ENOTFOUND ? NO_NUMBER : rc;
    int64_t sum = strtoll(text, &end, 10);
    if (end == text || *end != '\n')
        rc = NO_NUMBER;
    else if ((rc = prov_process_set_output_int(job, "sum", sum)) == PROV_OK && sum < 0)
        rc = NEGATIVE;
    prov_free(text);
    return rc;
}

static const prov_port inputs[] = {{"x", "data.int", "The first term", NULL, 0},
                                   {"y", "data.int", "The second term", "1", 0},
                                   {"parent", "data.remote",
                                    "An earlier job's folder, whose sum is added", NULL,
                                    PROV_PORT_OPTIONAL},
                                   {0}};
static const prov_port outputs[] = {{"sum", "data.int", "The result", NULL, 0}, {0}};
static const prov_exit_code exit_codes[] = {
    {NO_NUMBER, 0, "ERROR_NO_NUMBER", "the code printed no number"},
    {NEGATIVE, PROV_EXIT_REUSABLE, "ERROR_NEGATIVE", "the sum is negative"},
    {0}};

static const prov_calculation_type calculation = {
    PROV_CALCULATION_TYPE("sum.add", "Add two integers in a shell"),
    .cache_version = CACHE_VERSION,
    .inputs = inputs,
    .outputs = outputs,
    .exit_codes = exit_codes,
    .prepare = prepare,
    .parser = "sum.add",
};
static const prov_parser parser = {
    PROV_PARSER("sum.add", "Read the sum"),
    .cache_version = PARSER_CACHE_VERSION,
    .parse = parse,
};

/* A workflow: add, and for as long as the sum is negative, try again with a larger y. */
static int add_until_positive(prov_process *self, void *context)
{
    int rc = NEGATIVE;

    for (int64_t y = 1; rc == NEGATIVE && y <= 1000; y *= 10) {
        prov_process *job;

        prov_launch_new(&job, prov_process_store(self), "sum.add");
        prov_process_set_input(job, "code", prov_process_input(self, "code"));
        prov_process_set_input(job, "x", prov_process_input(self, "x"));
        prov_process_set_input_int(job, "y", y);
        if ((rc = prov_process_run(job, context)) == PROV_OK &&
            (rc = prov_node_exit_status(prov_process_node(job))) == 0)
            rc = prov_process_set_output(self, "sum", prov_process_output(job, "sum"));
        prov_process_free(job);
    }
    return rc;
}

static const prov_port workflow_inputs[] = {
    {"code", "data.code", "A shell", NULL, 0}, {"x", "data.int", "The first term", NULL, 0}, {0}};
static const prov_workflow_type workflow = {
    PROV_WORKFLOW_TYPE("sum.retry", "Add more until the sum is positive"),
    .inputs = workflow_inputs,
    .outputs = outputs,
    .exit_codes = exit_codes,
    .run = add_until_positive,
};

PROV_EXPORT_PLUGINS(&calculation.plugin, &parser.plugin, &workflow.plugin);
