/* Trying a computer out, step by step. */
#include <prov/command.h>
#include <prov/job.h>
#include <stdlib.h>
#include <string.h>

#include "cluster/cluster.h"
#include "value/value.h"

static int check_login(char **said, prov_site *site, const char *options)
{
    (void)options;
    return prov_site_run(NULL, said, site,
                         "for tool in bash tar find awk; do command -v $tool > /dev/null || { echo "
                         "\"$tool is not installed; ask for it\"; exit 1; }; done\n"
                         "printf 'as %s on %s' \"$(id -un)\" \"$(uname -n)\"",
                         NULL);
}

static int check_work_folder(char **said, prov_site *site, const char *options)
{
    (void)options;
    return prov_site_run(
        NULL, said, site,
        "mkdir -p -- \"$1\" && touch -- \"$1/.prov-$$\" && rm -- \"$1/.prov-$$\" ||\n"
        "{ echo \"choose a folder that you can write with 'prov computer set --work-dir'\" >&2; "
        "exit 1; }\n"
        "printf '%s can be written' \"$1\"",
        (const char *[]){site->work, NULL});
}

static int check_scheduler(char **said, prov_site *site, const char *options)
{
    const char *const none[] = {NULL};
    prov_job_state state;
    int rc = site->scheduler->poll(&state, site, none, none, 0);

    (void)options;
    return rc < 0 ? rc : prov__string_printf(said, "%s answers", site->scheduler->plugin.name);
}

static int keep_output(int stream, const void *bytes, size_t size, void *printed)
{
    (void)stream;
    return prov__buffer_write(bytes, size, printed);
}

static int check_job(char **said, prov_site *site, const char *options)
{
    prov_command command = {PROV_COMMAND_INIT, .arguments = (const char *[]){"uname", "-n", NULL},
                            .computer = site->name, .output = keep_output};
    prov__buffer printed = {0};
    prov_process *job;
    int rc = prov_command_new(&job, site->store, &command);

    if (rc < 0)
        return rc;
    prov_process_disable_cache(job);
    prov_process_fail(job, prov_node_set_label(job->node, "computer test"));
    prov_job_set_options(job, "{\"time_limit\": 120}");
    prov_job_set_options(job, options ? options : "{}");
    prov__buffer_add(&printed, "", 0);
    if ((rc = prov_process_run(job, &printed)) == PROV_OK &&
        (rc = prov__buffer_check(&printed)) == PROV_OK) {
        const char *failure = prov__node_text(job->node, "exit_message");

        rc = prov_command_status(job) == 0
                 ? prov__string_printf(said, "ran on %.*s", (int)strcspn(printed.bytes, "\n"),
                                       printed.bytes)
             : failure ? prov__fail(PROV_EFAILED, "%s; check that the compute nodes see '%s'",
                                    failure, site->work)
                       : prov__fail(PROV_EFAILED, "the job failed: %.500s", printed.bytes);
    }
    prov_process_free(job);
    prov__buffer_clear(&printed);
    return rc;
}

int prov_computer_test(char **json, prov_store *store, const char *computer, const char *options)
{
    static const struct {
        const char *name;
        int (*run)(char **said, prov_site *site, const char *options);
    } checks[] = {{"login", check_login},
                  {"work folder", check_work_folder},
                  {"scheduler", check_scheduler},
                  {"job", check_job}};
    prov_site site = {0};
    json_t *list;
    bool ok = true;
    int rc;

    if (!json || !store || !computer)
        return prov__fail_null();
    list = json_array();
    if ((rc = prov__site_open(&site, store, computer)) == PROV_OK)
        rc =
            prov__value_set(json_object_get(site.computer, "settings"), "retries", json_integer(0));
    for (size_t i = 0; i < PROV__COUNT(checks) && rc == PROV_OK && ok; i++) {
        char *said = NULL;

        ok = checks[i].run(&said, &site, options) == PROV_OK;
        rc = prov__value_append(
            list, json_pack("{ss sb so}", "check", checks[i].name, "ok", ok, "message",
                            prov__value_text(ok ? said : prov_error_message())));
        free(said);
    }
    prov__site_close(&site);
    return prov__value_hand_over(json, list, rc);
}
