/* Computers in use: running shell lines on them, patiently. */
#include <prov/computer.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "cluster/cluster.h"
#include "file/files.h"
#include "process/registry.h"
#include "text/shell.h"

#define RETRIES    5
#define OUTPUT_MAX (16 << 20)

static const char *field(const prov_site *site, const char *key)
{
    return json_string_value(json_object_get(site->computer, key));
}

static int find_work_folder(prov_site *site)
{
    const char *work = prov__site_setting(site, "work_dir");

    if (work)
        return prov__string_set(&site->work, work);
    if (prov__site_is_local(site))
        return prov__core_path(&site->work, &site->store->core, "work");
    return prov__fail(PROV_EINVAL,
                      "the computer '%s' has no work folder; give it one with --work-dir",
                      site->name);
}

int prov__site_open(prov_site *site, prov_store *store, const char *computer)
{
    const prov__plugin *transport, *scheduler;
    char uuid[PROV_UUID_SIZE];
    int rc;

    if (!computer)
        return prov__fail(
            PROV_EINVAL,
            "a code or remote folder has no computer; make codes with prov_code_new()");
    site->store = store;
    if ((rc = prov__computer_find(&site->id, uuid, store, computer)) == PROV_ENOTFOUND &&
        strcmp(computer, PROV__THIS_MACHINE) == 0 &&
        ((rc = prov_computer_add(store, computer, NULL)) == PROV_OK || rc == PROV_EEXISTS))
        rc = prov__computer_find(&site->id, uuid, store, computer);
    if (rc < 0 || (rc = prov__computer_value(&site->computer, store, computer)) < 0 ||
        (rc = prov_json_format(&site->description, site->computer, 0)) < 0 ||
        (rc = prov__plugin_find(&transport, PROV_PLUGIN_TRANSPORT, field(site, "transport"))) < 0 ||
        (rc = prov__plugin_find(&scheduler, PROV_PLUGIN_SCHEDULER, field(site, "scheduler"))) < 0)
        return rc;
    site->name = field(site, "name");
    site->transport = &transport->transport;
    site->scheduler = &scheduler->scheduler;
    return find_work_folder(site);
}

void prov__site_close(prov_site *site)
{
    json_decref(site->computer);
    free(site->description);
    free(site->work);
    *site = (prov_site){0};
}

const char *prov__site_setting(const prov_site *site, const char *key)
{
    return json_string_value(json_object_get(json_object_get(site->computer, "settings"), key));
}

double prov__site_number(const prov_site *site, const char *key, double otherwise)
{
    json_t *value = json_object_get(json_object_get(site->computer, "settings"), key);

    return json_is_number(value) ? json_number_value(value) : otherwise;
}

bool prov__site_is_local(const prov_site *site)
{
    return strcmp(site->transport->plugin.name, "local") == 0;
}

const char *prov_site_describe(const prov_site *site)
{
    return site ? site->description : NULL;
}

bool prov__site_retry(prov_site *site, int rc, int attempt)
{
    if (rc != PROV_EUNREACHABLE || attempt >= prov__site_number(site, "retries", RETRIES))
        return false;
    if (attempt == 0)
        prov__notice(&site->store->core, "%s; trying again", prov_error_message());
    prov__sleep(PROV__SECOND << (attempt < 6 ? attempt : 6));
    return true;
}

typedef struct exchange {
    int input, output;
    prov__buffer printed;
    char *errors;
    int status;
} exchange;

static int receive(const void *bytes, size_t size, void *context)
{
    exchange *e = context;

    if (e->output >= 0)
        return prov__write_full(e->output, bytes, size, "a job's files");
    if (e->printed.size > OUTPUT_MAX)
        return prov__fail(PROV_ELIMIT, "a command on the computer printed more than 16 MiB");
    return prov__buffer_write(bytes, size, &e->printed);
}

static int attempt_line(exchange *e, prov_site *site, const char *line)
{
    prov__buffer_truncate(&e->printed, 0);
    prov__string_set(&e->errors, NULL);
    if ((e->input >= 0 && lseek(e->input, 0, SEEK_SET) < 0) ||
        (e->output >= 0 && (lseek(e->output, 0, SEEK_SET) < 0 || ftruncate(e->output, 0) < 0)))
        return prov__fail_errno("cannot rewind a job's files");
    return site->transport->run(&e->status, &e->errors, site, line, e->input, receive, e);
}

static int converse(int *status, exchange *e, prov_site *site, const char *line,
                    const char *const *words)
{
    prov__buffer full = {0};
    int rc;

    prov__buffer_text(&full, "set --");
    for (; words && *words; words++) {
        prov__buffer_text(&full, " ");
        prov__shell_word(&full, *words);
    }
    prov__buffer_printf(&full, "\n%s", line);
    if ((rc = prov__buffer_check(&full)) == PROV_OK)
        for (int attempt = 0;
             prov__site_retry(site, rc = attempt_line(e, site, full.bytes), attempt);)
            attempt++;
    prov__buffer_clear(&full);
    if (rc == PROV_OK && e->status && e->errors && *e->errors) {
        prov__buffer_truncate(&e->printed, 0);
        prov__buffer_text(&e->printed, e->errors);
    }
    free(e->errors);
    if (status)
        *status = e->status;
    if (rc < 0 || !e->status || status)
        return rc;
    while (e->printed.size && e->printed.bytes[e->printed.size - 1] == '\n')
        prov__buffer_truncate(&e->printed, e->printed.size - 1);
    return prov__fail(PROV_EFAILED, "on the computer '%s': %.600s", site->name,
                      e->printed.size ? e->printed.bytes : "a command failed and gave no reason");
}

int prov__site_stream(int *status, prov_site *site, const char *line, const char *const *words,
                      int input, int output)
{
    exchange e = {.input = input, .output = output};
    int rc = converse(status, &e, site, line, words);

    prov__buffer_clear(&e.printed);
    return rc;
}

int prov_site_run(int *status, char **output, prov_site *site, const char *line,
                  const char *const *words)
{
    exchange e = {.input = -1, .output = -1};
    int rc = site && line ? converse(status, &e, site, line, words) : prov__fail_null();

    if (output)
        *output = NULL;
    if (output && rc == PROV_OK)
        rc = prov__buffer_take(output, &e.printed);
    prov__buffer_clear(&e.printed);
    return rc;
}
