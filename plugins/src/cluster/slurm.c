/* Each request is a list of words for the script: the name of one of its functions, and then that
 * function's arguments. A job's options are words of sbatch's command line, and not lines of a job
 * script, so no text in one can add another. */
#include "cluster/slurm.h"

#include <prov/job.h>
#include <prov/json.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cluster/slurm_listing.h"
#include "support/failure.h"
#include "support/node_json.h"

/* The script's statuses when Slurm may answer later, and when it takes no more of the user's jobs. */
#define TRY_LATER 75
#define NO_ROOM   76

/* MaxArraySize, where Slurm does not show it. */
#define DEFAULT_ARRAY_LIMIT 1001

#define MEBIBYTE (1 << 20)
#define MINUTE   60

extern const char prov__asset_slurm_sh[];
extern const char prov__asset_slurm_job_bash[];

static bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* ---- Running the script ---- */

/* How to report a failure that will not pass by itself. */
typedef struct slurm_failure {
    int code;
    const char *wording; /* follows the word "Slurm" */
} slurm_failure;

static const slurm_failure cannot_ask = {.code = PROV_EFAILED, .wording = "cannot be asked"};

static void free_arguments(char **arguments)
{
    for (size_t i = 0; arguments && arguments[i]; i++)
        prov_free(arguments[i]);
    free(arguments);
}

/* The caller frees *out, also after a failure. NULL words stand for a failed allocation. */
static int words_to_arguments(char ***out, const json_t *words)
{
    size_t count = json_array_size(words);
    int rc;

    if (!words)
        return prov__out_of_memory();
    *out = calloc(count + 1, sizeof **out);
    if (!*out)
        return prov__out_of_memory();

    for (size_t i = 0; i < count; i++)
        if ((rc = prov_json_to_bytes(&(*out)[i], json_array_get(words, i))) < 0)
            return rc;
    return PROV_OK;
}

static void join_lines(char *text)
{
    for (char *end = strchr(text, '\n'); end; end = strchr(end, '\n')) {
        bool is_last = end[1] == '\0';

        *end = is_last ? '\0' : ' ';
    }
}

static int script_failed(int status, char *output, slurm_failure failure)
{
    if (status == TRY_LATER)
        failure = (slurm_failure){.code = PROV_EBUSY, .wording = "does not answer"};
    if (status == NO_ROOM)
        failure = (slurm_failure){.code = PROV_ELIMIT, .wording = "takes no more of your jobs"};

    join_lines(output);
    return prov__plugin_fail(failure.code, "Slurm %s: %.600s", failure.wording, output);
}

/* Takes the reference to `words`, an array of strings. */
static int run_script(char **output, prov_site *site, json_t *words, slurm_failure failure)
{
    char **arguments = NULL;
    int status = 0;
    int rc;

    *output = NULL;
    if ((rc = words_to_arguments(&arguments, words)) < 0)
        goto done;
    if ((rc = prov_site_run(&status, output, site, prov__asset_slurm_sh,
                            (const char *const *)arguments)) < 0)
        goto done;

    if (status != 0) {
        rc = script_failed(status, *output, failure);
        prov_free(*output);
        *output = NULL;
    }

done:
    free_arguments(arguments);
    json_decref(words);
    return rc;
}

/* ---- Submitting ---- */

static json_int_t divide_rounding_up(json_int_t number, json_int_t divisor)
{
    json_int_t quotient = number / divisor;

    return number % divisor > 0 ? quotient + 1 : quotient;
}

static void add_options(json_t **words, const json_t *options)
{
    static const struct {
        const char *option;
        const char *flag;
        json_int_t unit; /* Slurm's unit, in ours */
    } flags[] = {
        {.option = "nodes", .flag = "nodes", .unit = 1},
        {.option = "processes", .flag = "ntasks", .unit = 1},
        {.option = "threads", .flag = "cpus-per-task", .unit = 1},
        {.option = "gpus", .flag = "gpus", .unit = 1},
        {.option = "memory", .flag = "mem", .unit = MEBIBYTE},
        {.option = "time_limit", .flag = "time", .unit = MINUTE},
        {.option = "priority", .flag = "nice", .unit = 1},
        {.option = "queue", .flag = "partition", .unit = 1},
        {.option = "account", .flag = "account", .unit = 1},
        {.option = "qos", .flag = "qos", .unit = 1},
    };

    for (size_t i = 0; i < sizeof flags / sizeof *flags; i++) {
        const json_t *value = json_object_get(options, flags[i].option);
        if (!value)
            continue;

        json_t *word;
        if (json_is_string(value))
            word = json_sprintf("--%s=%s", flags[i].flag, json_string_value(value));
        else
            word = json_sprintf("--%s=%" JSON_INTEGER_FORMAT, flags[i].flag,
                                divide_rounding_up(json_integer_value(value), flags[i].unit));
        prov__append_or_drop(words, word);
    }
}

/* Whether it is "--name" or "--name=value", and not "--name value". */
static bool is_one_long_option(const char *text)
{
    return starts_with(text, "--") && strcmp(text, "--") != 0 && text[strcspn(text, " =")] != ' ';
}

/* Some options would make several jobs of one, or none, or one that is not found again. */
static bool is_forbidden_option(const char *option)
{
    /* sbatch accepts abbreviations, so only the start of each is compared. */
    static const char *const prefixes[] = {
        "--ar",   /* --array */
        "--wr",   /* --wrap */
        "--cl",   /* --clusters */
        "--test", /* --test-only */
        "--us",   /* --usage */
        "--he",   /* --help */
        "--vers", /* --version */
    };

    if (strcmp(option, "--wait") == 0)
        return true;
    if (starts_with(option, "--use-")) /* --use-min-nodes is harmless */
        return false;
    for (size_t i = 0; i < sizeof prefixes / sizeof *prefixes; i++)
        if (starts_with(option, prefixes[i]))
            return true;
    return false;
}

static int add_directives(json_t **words, const json_t *directives)
{
    static const char script_prefix[] = "#SBATCH ";

    for (size_t i = 0; i < json_array_size(directives); i++) {
        const char *option = json_string_value(json_array_get(directives, i));

        if (starts_with(option, script_prefix))
            option += strlen(script_prefix);
        if (!is_one_long_option(option) || is_forbidden_option(option))
            return prov__refuse("'%s' cannot be a directive; write one long option of sbatch, such "
                                "as --constraint=a100, other than --array, --clusters, --wait and "
                                "--wrap",
                                option);
        prov__append_or_drop(words, json_string(option));
    }
    return PROV_OK;
}

static int submit_tasks(char **id, prov_site *site, const char *folder, const char *script,
                        const char *options, size_t tasks)
{
    const slurm_failure failure = {
        .code = PROV_EINVAL,
        .wording = "refused the job; check its options",
    };
    json_t *parsed;
    int rc;

    if ((rc = prov_json_parse(&parsed, options, "the options")) < 0)
        return rc;

    json_t *words = json_pack("[soso]", "submit", prov_json_from_bytes(folder), script,
                              json_sprintf("%zu", tasks));
    add_options(&words, parsed);
    rc = add_directives(&words, json_object_get(parsed, "directives"));
    json_decref(parsed);
    if (rc < 0) {
        json_decref(words);
        return rc;
    }

    if ((rc = run_script(id, site, words, failure)) < 0)
        return rc;
    (*id)[strcspn(*id, "\n")] = '\0';
    return PROV_OK;
}

static int submit_job(char **id, prov_site *site, const char *folder, const char *script,
                      const char *options)
{
    return submit_tasks(id, site, folder, script, options, 1);
}

/* The script prints a line for each limit, and the lowest holds. */
static int find_array_limit(size_t *out, prov_site *site)
{
    char *limits;
    int rc;

    if ((rc = run_script(&limits, site, json_pack("[s]", "array_limit"), cannot_ask)) < 0)
        return rc;

    *out = SIZE_MAX;
    char *rest = NULL;
    for (char *line = strtok_r(limits, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest)) {
        size_t limit = strtoul(line, NULL, 10);

        if (limit < *out)
            *out = limit;
    }
    if (*out == SIZE_MAX)
        *out = DEFAULT_ARRAY_LIMIT;
    prov_free(limits);
    return PROV_OK;
}

/* ---- Polling and cancelling ---- */

/* Runs the script, and adds what it prints to the listing. Takes the reference to `words`. */
static int extend_listing(prov__slurm_listing *listing, prov_site *site, json_t *words)
{
    char *text;
    int rc = run_script(&text, site, words, cannot_ask);

    if (rc == PROV_OK)
        rc = prov__slurm_listing_add(listing, text);
    prov_free(text);
    return rc;
}

/* Asks further about the jobs that the listing lacks, if there are any. */
static int look_up_missing(prov__slurm_listing *listing, prov_site *site,
                           const char *const *folders, const char *const *ids, size_t count)
{
    json_t *words = json_pack("[s]", "look_up");

    for (size_t i = 0; i < count; i++) {
        if (prov__slurm_listing_find(listing, ids[i], folders[i]).state != PROV_JOB_UNLISTED)
            continue;
        prov__append_or_drop(&words, json_string(ids[i]));
        prov__append_or_drop(&words, prov_json_from_bytes(folders[i]));
    }

    if (json_array_size(words) == 1) {
        json_decref(words);
        return PROV_OK;
    }
    return extend_listing(listing, site, words);
}

static int report_jobs(prov_job_report *reports, prov_site *site, const char *const *folders,
                       const char *const *ids, size_t count)
{
    prov__slurm_listing listing = {0};
    int rc;

    if ((rc = extend_listing(&listing, site, json_pack("[s]", "list_queue"))) < 0)
        goto done;
    if ((rc = look_up_missing(&listing, site, folders, ids, count)) < 0)
        goto done;
    for (size_t i = 0; i < count; i++)
        reports[i] = prov__slurm_listing_find(&listing, ids[i], folders[i]);

done:
    prov__slurm_listing_clear(&listing);
    return rc;
}

static int poll_jobs(prov_job_state *states, prov_site *site, const char *const *folders,
                     const char *const *ids, size_t count)
{
    /* One spare item, since calloc() may give NULL for none. */
    prov_job_report *reports = calloc(count + 1, sizeof *reports);
    if (!reports)
        return prov__out_of_memory();

    int rc = report_jobs(reports, site, folders, ids, count);
    for (size_t i = 0; i < count; i++)
        states[i] = reports[i].state;
    free(reports);
    return rc;
}

/* A job is found by its name, which follows from its folder. Only a task needs its id too. */
static int cancel_job(prov_site *site, const char *folder, const char *id)
{
    const slurm_failure failure = {.code = PROV_EFAILED, .wording = "cannot cancel the job"};
    const char *task_id = id && strchr(id, '_') ? id : "";
    json_t *words = json_pack("[sos]", "cancel", prov_json_from_bytes(folder), task_id);
    char *output;

    int rc = run_script(&output, site, words, failure);
    prov_free(output);
    return rc;
}

const prov_scheduler prov__slurm = {
    PROV_SCHEDULER("slurm", "Submit jobs with sbatch"),
    .submit = submit_job,
    .poll = poll_jobs,
    .cancel = cancel_job,
    .report = report_jobs,
    .submit_array = submit_tasks,
    .array_limit = find_array_limit,
    .job_setup = prov__asset_slurm_job_bash,
};
