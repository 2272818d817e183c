#include "cluster/site.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <prov/computer.h>

#include "base/buffer.h"
#include "base/clock.h"
#include "base/error.h"
#include "base/strings.h"
#include "file/files.h"
#include "node/computer.h"
#include "node/node.h"
#include "process/registry.h"
#include "store/interruption.h"
#include "text/shell.h"

/* In seconds. An NFS client may remember for this long that a file was absent. */
#define DEFAULT_FILE_WAIT 60

#define DEFAULT_RETRIES 5
#define DOUBLINGS_MAX   6 /* of the pause between attempts, which starts at a second */
#define OUTPUT_MAX      (16 << 20)

/* ---- Opening ---- */

static const char *computer_field(const prov_site *site, const char *key)
{
    return json_string_value(json_object_get(site->computer, key));
}

static int find_computer(int64_t *id, prov_store *store, const char *computer)
{
    char uuid[PROV_UUID_SIZE];
    int rc = prov__computer_find(id, uuid, store, computer);

    if (rc != PROV_ENOTFOUND || strcmp(computer, PROV__THIS_MACHINE) != 0)
        return rc;

    /* Another runner may be setting it up at the same moment. */
    rc = prov_computer_add(store, computer, NULL);
    if (rc < 0 && rc != PROV_EEXISTS)
        return rc;
    return prov__computer_find(id, uuid, store, computer);
}

static int find_plugins(prov_site *site)
{
    const char *transport_name = computer_field(site, "transport");
    const char *scheduler_name = computer_field(site, "scheduler");
    const prov__plugin *transport;
    const prov__plugin *scheduler;
    int rc;

    if ((rc = prov__plugin_find(&transport, PROV_PLUGIN_TRANSPORT, transport_name)) < 0)
        return rc;
    if ((rc = prov__plugin_find(&scheduler, PROV_PLUGIN_SCHEDULER, scheduler_name)) < 0)
        return rc;

    site->transport = &transport->transport;
    site->scheduler = &scheduler->scheduler;
    return PROV_OK;
}

static int find_work_folder(prov_site *site)
{
    const char *chosen = prov__site_setting(site, "work_dir");

    if (chosen)
        return prov__string_set(&site->work_folder, chosen);
    if (prov__site_is_local(site))
        return prov__core_path(&site->work_folder, &site->store->core, "work");
    return prov__fail(PROV_EINVAL,
                      "the computer '%s' has no work folder; give it one with --work-dir",
                      site->name);
}

int prov__site_open(prov_site *site, prov_store *store, const char *computer)
{
    int rc;

    if (!computer)
        return prov__fail(
            PROV_EINVAL,
            "a code or remote folder has no computer; make codes with prov_code_new()");

    site->store = store;
    if ((rc = find_computer(&site->id, store, computer)) < 0)
        return rc;
    if ((rc = prov__computer_value(&site->computer, store, computer)) < 0)
        return rc;
    if ((rc = prov_json_format(&site->description, site->computer, 0)) < 0)
        return rc;
    site->name = computer_field(site, "name");

    if ((rc = find_plugins(site)) < 0)
        return rc;
    return find_work_folder(site);
}

void prov__site_close(prov_site *site)
{
    json_decref(site->computer);
    free(site->description);
    free(site->work_folder);
    *site = (prov_site){0};
}

/* ---- Settings ---- */

static const json_t *setting_value(const prov_site *site, const char *key)
{
    return json_object_get(json_object_get(site->computer, "settings"), key);
}

const char *prov__site_setting(const prov_site *site, const char *key)
{
    return json_string_value(setting_value(site, key));
}

double prov__site_number(const prov_site *site, const char *key, double otherwise)
{
    const json_t *value = setting_value(site, key);

    return json_is_number(value) ? json_number_value(value) : otherwise;
}

bool prov__site_is_local(const prov_site *site)
{
    return strcmp(site->transport->plugin.name, "local") == 0;
}

/* The scheduler "direct" starts each job at once. */
bool prov__site_has_queue(const prov_site *site)
{
    return strcmp(site->scheduler->plugin.name, "direct") != 0;
}

int64_t prov__site_file_wait(const prov_site *site)
{
    double seconds = prov__site_number(site, "file_wait", DEFAULT_FILE_WAIT);

    return (int64_t)((seconds < INT32_MAX ? seconds : INT32_MAX) * PROV__SECOND);
}

int prov__site_folder(char **out, const prov_site *site, const char *uuid)
{
    /* The last two digits spread them over subfolders. The first are a time, and so alike. */
    const char *subfolder = uuid + strlen(uuid) - 2;

    return prov__string_printf(out, "%s/%s/%s", site->work_folder, subfolder, uuid);
}

const char *prov_site_describe(const prov_site *site)
{
    return site ? site->description : NULL;
}

/* ---- Running a line ---- */

bool prov__site_pause_for_retry(prov_site *site, int attempt)
{
    if (attempt >= prov__site_number(site, "retries", DEFAULT_RETRIES))
        return false;
    if (prov__interruption_check(&site->store->core) < 0)
        return false;
    if (attempt == 0)
        prov__notice(&site->store->core, "%s; trying again", prov_error_message());

    int doublings = attempt < DOUBLINGS_MAX ? attempt : DOUBLINGS_MAX;
    prov__sleep(PROV__SECOND << doublings);
    return true;
}

/* Where a line's streams lead, and what came of its latest attempt. */
typedef struct line_run {
    int input;
    int output;
    prov__buffer printed; /* its standard output, if there is no file for that */
    char *errors;         /* its standard error */
    int status;
} line_run;

static int receive_output(const void *bytes, size_t size, void *context)
{
    line_run *run = context;

    if (run->output >= 0)
        return prov__write_full(run->output, bytes, size, "a job's files");
    if (run->printed.size > OUTPUT_MAX)
        return prov__fail(PROV_ELIMIT, "a command on the computer printed more than 16 MiB");
    return prov__buffer_write(bytes, size, &run->printed);
}

static bool rewind_files(const line_run *run)
{
    if (run->input >= 0 && lseek(run->input, 0, SEEK_SET) < 0)
        return false;
    if (run->output < 0)
        return true;
    return lseek(run->output, 0, SEEK_SET) >= 0 && ftruncate(run->output, 0) == 0;
}

static int run_once(line_run *run, prov_site *site, const char *script)
{
    prov__buffer_truncate(&run->printed, 0);
    free(run->errors);
    run->errors = NULL;
    if (!rewind_files(run))
        return prov__fail_errno("cannot rewind a job's files");

    return site->transport->run(&run->status, &run->errors, site, script, run->input,
                                receive_output, run);
}

static int run_with_retries(line_run *run, prov_site *site, const char *script)
{
    for (int attempt = 0;; attempt++) {
        int rc = run_once(run, site, script);

        if (rc != PROV_EUNREACHABLE || !prov__site_pause_for_retry(site, attempt))
            return rc;
    }
}

/* Writes a script that runs `line` with `words` as $1, $2 and so on. `words` may be NULL. */
static int write_script(prov__buffer *script, const char *line, const char *const *words)
{
    prov__buffer_text(script, "set --");
    for (size_t i = 0; words && words[i]; i++) {
        prov__buffer_text(script, " ");
        prov__shell_word(script, words[i]);
    }
    prov__buffer_printf(script, "\n%s", line);
    return prov__buffer_check(script);
}

static int fail_with_output(const prov_site *site, prov__buffer *printed)
{
    while (printed->size > 0 && printed->bytes[printed->size - 1] == '\n')
        prov__buffer_truncate(printed, printed->size - 1);

    /* A message is one line. */
    for (size_t i = 0; i < printed->size; i++)
        if (printed->bytes[i] == '\n')
            printed->bytes[i] = ' ';

    return prov__fail(PROV_EFAILED, "on the computer '%s': %.600s", site->name,
                      printed->size > 0 ? printed->bytes : "a command failed and gave no reason");
}

/* A line that ends with a failure is an error only if the caller does not ask for its status. */
static int run_line(int *status, line_run *run, prov_site *site, const char *line,
                    const char *const *words)
{
    prov__buffer script = {0};
    int rc = write_script(&script, line, words);

    if (rc == PROV_OK)
        rc = run_with_retries(run, site, script.bytes);
    prov__buffer_clear(&script);

    /* After a failure, the standard error says more than the output does. */
    bool line_failed = rc == PROV_OK && run->status != 0;
    if (line_failed && run->errors && *run->errors) {
        prov__buffer_truncate(&run->printed, 0);
        prov__buffer_text(&run->printed, run->errors);
    }
    free(run->errors);

    if (status)
        *status = run->status;
    else if (line_failed)
        rc = fail_with_output(site, &run->printed);
    return rc;
}

int prov__site_stream(int *status, prov_site *site, const char *line, const char *const *words,
                      int input, int output)
{
    line_run run = {.input = input, .output = output};
    int rc = run_line(status, &run, site, line, words);

    prov__buffer_clear(&run.printed);
    return rc;
}

int prov_site_run(int *status, char **output, prov_site *site, const char *line,
                  const char *const *words)
{
    line_run run = {.input = PROV__NO_FILE, .output = PROV__NO_FILE};

    if (output)
        *output = NULL;
    if (!site || !line)
        return prov__fail_null();

    int rc = run_line(status, &run, site, line, words);
    if (rc == PROV_OK && output)
        rc = prov__buffer_take(output, &run.printed);
    prov__buffer_clear(&run.printed);
    return rc;
}
