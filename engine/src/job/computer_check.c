/* Trying a computer out: its login, its work folder, its scheduler, and then a tiny job. */
#include <stdlib.h>
#include <string.h>

#include <prov/cluster.h>
#include <prov/command.h>
#include <prov/job.h>

#include "base/array.h"
#include "base/error.h"
#include "cluster/site.h"
#include "node/attributes.h"
#include "process/process.h"
#include "value/json_bytes.h"
#include "value/json_print.h"
#include "value/value.h"

/* Gives a few words on what it found, or fails with the cause. `options` are those of the job. */
typedef int check_fn(char **finding, prov_site *site, const char *options);

static int check_login(char **finding, prov_site *site, const char *options)
{
    static const char line[] = "for tool in bash tar find awk; do command -v $tool > /dev/null ||"
                               " { echo \"$tool is not installed; ask for it\"; exit 1; }; done\n"
                               "printf 'as %s on %s' \"$(id -un)\" \"$(uname -n)\"";

    (void)options;
    return prov_site_run(NULL, finding, site, line, NULL);
}

static int check_work_folder(char **finding, prov_site *site, const char *options)
{
    static const char line[] =
        "mkdir -p -- \"$1\" && touch -- \"$1/.prov-$$\" && rm -- \"$1/.prov-$$\" ||\n"
        "{ echo \"choose a folder that you can write with 'prov computer set --work-dir'\" >&2; "
        "exit 1; }\n"
        "printf '%s can be written' \"$1\"";

    (void)options;
    return prov_site_run(NULL, finding, site, line, (const char *[]){site->work_folder, NULL});
}

/* Asked about no jobs, a scheduler checks that it could answer. */
static int check_scheduler(char **finding, prov_site *site, const char *options)
{
    const char *const none[] = {NULL};
    prov_job_state unused;
    int rc;

    (void)options;
    if ((rc = site->scheduler->poll(&unused, site, none, none, 0)) < 0)
        return rc;
    return prov__string_printf(finding, "%s answers", site->scheduler->plugin.name);
}

static int keep_output(int stream, const void *bytes, size_t size, void *printed)
{
    (void)stream;
    return prov__buffer_write(bytes, size, printed);
}

/* A command that prints the name of the host that it runs on. */
static int new_test_job(prov_process **out, const prov_site *site, const char *options)
{
    prov_command command = {
        PROV_COMMAND_INIT,
        .arguments = (const char *[]){"uname", "-n", NULL},
        .computer = site->name,
        .output = keep_output,
    };
    int rc;

    if ((rc = prov_command_new(out, site->store, &command)) < 0)
        return rc;

    /* The run reports any failure of these. */
    prov_process *job = *out;
    prov_process_disable_cache(job);
    prov_process_fail(job, prov_node_set_label(job->node, "computer test"));
    prov_job_set_options(job, "{\"time_limit\": 120}");
    prov_job_set_options(job, options ? options : "{}");
    return PROV_OK;
}

static int judge_test_job(char **finding, prov_process *job, const prov_site *site,
                          const char *printed)
{
    const char *failure = prov__node_text(job->node, "exit_message");

    if (prov_command_status(job) == 0)
        return prov__string_printf(finding, "ran on %.*s", (int)strcspn(printed, "\n"), printed);
    if (failure)
        return prov__fail(PROV_EFAILED, "%s; check that the compute nodes see '%s'", failure,
                          site->work_folder);
    return prov__fail(PROV_EFAILED, "the job failed: %.500s", printed);
}

static int check_job(char **finding, prov_site *site, const char *options)
{
    prov__buffer printed = {0};
    prov_process *job;
    int rc;

    if ((rc = new_test_job(&job, site, options)) < 0)
        return rc;
    if ((rc = prov_process_run(job, &printed)) < 0)
        goto done;
    if ((rc = prov__buffer_check(&printed)) < 0)
        goto done;
    rc = judge_test_job(finding, job, site, printed.bytes ? printed.bytes : "");

done:
    prov_process_free(job);
    prov__buffer_clear(&printed);
    return rc;
}

/* Adds a result for each check, up to the first that fails. */
static int run_checks(json_t *results, prov_site *site, const char *options)
{
    static const struct {
        const char *name;
        check_fn *run;
    } checks[] = {
        {.name = "login", .run = check_login},
        {.name = "work folder", .run = check_work_folder},
        {.name = "scheduler", .run = check_scheduler},
        {.name = "job", .run = check_job},
    };
    json_t *settings = json_object_get(site->computer, "settings");
    int rc;

    /* The user is waiting to hear what is wrong, so nothing is tried twice. */
    if ((rc = prov__value_set(settings, "retries", json_integer(0))) < 0)
        return rc;

    for (size_t i = 0; i < PROV__COUNT(checks); i++) {
        char *finding = NULL;
        bool passed = checks[i].run(&finding, site, options) == PROV_OK;
        json_t *message = prov__value_text(passed ? finding : prov_error_message());
        json_t *result =
            json_pack("{ss sb so}", "check", checks[i].name, "ok", passed, "message", message);

        free(finding);
        if ((rc = prov__value_append(results, result)) < 0)
            return rc;
        if (!passed)
            break;
    }
    return PROV_OK;
}

int prov_computer_test(char **json, prov_store *store, const char *computer, const char *options)
{
    if (!json || !store || !computer)
        return prov__fail_null();

    json_t *results = json_array();
    prov_site site = {0};
    int rc = prov__site_open(&site, store, computer);

    if (rc == PROV_OK)
        rc = run_checks(results, &site, options);
    prov__site_close(&site);
    return prov__value_hand_over(json, results, rc);
}
