/* The Slurm scheduler. Options are words of sbatch's command line, so no text can add another. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "builtin.h"
#include "shell.h"

#define TRY_LATER 75

extern const char prov__asset_slurm_sh[];

/* `words` is an array of strings, and is taken. Any other failure than a passing one is `refusal`.
 */
static int call(char **output, prov_site *site, json_t *words, int refusal, const char *what)
{
    char **list = words ? calloc(json_array_size(words) + 1, sizeof *list) : NULL;
    int status = 0, rc = list ? PROV_OK : prov_error_set(PROV_ENOMEM, "out of memory");

    *output = NULL;
    for (size_t i = 0; list && i < json_array_size(words) && rc == PROV_OK; i++)
        rc = prov_json_to_bytes(&list[i], json_array_get(words, i));
    if (rc == PROV_OK &&
        (rc = prov_site_run(&status, output, site, prov__asset_slurm_sh,
                            (const char *const *)list)) == PROV_OK &&
        status) {
        for (char *end; (end = strchr(*output, '\n'));)
            *end = end[1] ? ' ' : '\0';
        rc = prov_error_set(status == TRY_LATER ? PROV_EBUSY : refusal, "Slurm %s: %.600s",
                            status == TRY_LATER ? "does not answer" : what, *output);
        prov_free(*output);
        *output = NULL;
    }
    for (size_t i = 0; list && list[i]; i++)
        prov_free(list[i]);
    free(list);
    json_decref(words);
    return rc;
}

/* Takes `word`. After a failure, *words is NULL. */
static void add(json_t **words, json_t *word)
{
    if (json_array_append_new(*words, word) < 0) {
        json_decref(*words);
        *words = NULL;
    }
}

static void add_options(json_t **words, const json_t *options)
{
    static const struct {
        const char *key, *flag;
        json_int_t unit; /* ours in one of Slurm's: minutes, MiB */
    } flags[] = {{"nodes", "nodes", 1},           {"processes", "ntasks", 1},
                 {"threads", "cpus-per-task", 1}, {"gpus", "gpus", 1},
                 {"memory", "mem", 1 << 20},      {"time_limit", "time", 60},
                 {"priority", "nice", 1},         {"queue", "partition", 1},
                 {"account", "account", 1},       {"qos", "qos", 1}};

    for (size_t i = 0; i < sizeof flags / sizeof *flags; i++) {
        const json_t *value = json_object_get(options, flags[i].key);
        json_int_t number = json_integer_value(value);

        if (json_is_string(value))
            add(words, json_sprintf("--%s=%s", flags[i].flag, json_string_value(value)));
        else if (value)
            add(words, json_sprintf("--%s=%" JSON_INTEGER_FORMAT, flags[i].flag,
                                    number / flags[i].unit + (number % flags[i].unit > 0)));
    }
}

/* Some would make several jobs of one, or none, or one that is not found again. */
static int add_directive(json_t **words, const char *text)
{
    static const char *const refused[] = {"--ar", "--wr", "--cl",  "--test",
                                          "--us", "--he", "--vers"};
    bool fits;

    text += strncmp(text, "#SBATCH ", 8) == 0 ? 8 : 0;
    fits = strncmp(text, "--", 2) == 0 && text[2] && text[strcspn(text, " =")] != ' ' &&
           strcmp(text, "--wait") != 0;
    for (size_t i = 0; i < sizeof refused / sizeof *refused; i++)
        fits &=
            strncmp(text, refused[i], strlen(refused[i])) != 0 || strncmp(text, "--use-", 6) == 0;
    if (!fits)
        return prov_error_set(PROV_EINVAL,
                              "'%s' cannot be a directive; write one long option of sbatch, such "
                              "as --constraint=a100, "
                              "other than --array, --clusters, --wait and --wrap",
                              text);
    add(words, json_string(text));
    return PROV_OK;
}

static int submit(char **id, prov_site *site, const char *folder, const char *script,
                  const char *options)
{
    json_t *words = json_pack("[sos]", "submit", prov_json_from_bytes(folder), script), *given,
           *directive;
    int rc = prov_json_parse(&given, options, "the options");
    size_t i;

    add_options(&words, given);
    json_array_foreach (json_object_get(given, "directives"), i, directive)
        if (rc == PROV_OK)
            rc = add_directive(&words, json_string_value(directive));
    json_decref(given);
    if (rc < 0)
        json_decref(words);
    else if ((rc = call(id, site, words, PROV_EINVAL, "refused the job; check its options")) ==
             PROV_OK)
        (*id)[strcspn(*id, "\n")] = '\0';
    return rc;
}

/* Every other state, such as COMPLETING or one that a later Slurm adds, is not yet an ending. */
static prov_job_state state_of(const char *text)
{
    static const struct {
        const char *name;
        prov_job_state state;
    } states[] = {{"PENDING", PROV_JOB_QUEUED},         {"CONFIGURING", PROV_JOB_QUEUED},
                  {"REQUEUE", PROV_JOB_QUEUED},         {"RESV_DEL_HOLD", PROV_JOB_QUEUED},
                  {"SPECIAL_EXIT", PROV_JOB_QUEUED},    {"COMPLETED", PROV_JOB_ENDED},
                  {"FAILED", PROV_JOB_FAILED},          {"OUT_OF_ME", PROV_JOB_OUT_OF_MEMORY},
                  {"TIMEOUT", PROV_JOB_TIME_LIMIT},     {"DEADLINE", PROV_JOB_TIME_LIMIT},
                  {"NODE_FAIL", PROV_JOB_NODE_FAILURE}, {"BOOT_FAIL", PROV_JOB_NODE_FAILURE},
                  {"PREEMPTED", PROV_JOB_NODE_FAILURE}, {"CANCELLED", PROV_JOB_CANCELLED}};

    for (size_t i = 0; i < sizeof states / sizeof *states; i++)
        if (strncmp(text, states[i].name, strlen(states[i].name)) == 0)
            return states[i].state;
    return PROV_JOB_RUNNING;
}

static int poll(prov_job_state *states, prov_site *site, const char *const *folders,
                const char *const *ids, size_t count)
{
    char *joined = NULL, *listing, start[256];
    size_t size;
    FILE *text = open_memstream(&joined, &size);
    json_t *words;
    int rc;

    for (size_t i = 0; text && i < count; i++)
        fprintf(text, "%s%s", i ? "," : "", ids[i]);
    words = text && fclose(text) == 0 ? json_pack("[ss]", "poll", joined) : NULL;
    free(joined);
    for (size_t i = 0; i < count; i++) {
        add(&words, json_string(ids[i]));
        add(&words, prov_json_from_bytes(folders[i]));
    }
    rc = call(&listing, site, words, PROV_EFAILED, "cannot be asked");
    /* The tag counts too, as Slurm uses an id again in time. */
    for (size_t i = 0; i < count && listing; i++) {
        const char *line;

        snprintf(start, sizeof start, "%s|prov-%s|", ids[i], strrchr(folders[i], '/') + 1);
        states[i] =
            (line = strstr(listing, start)) ? state_of(line + strlen(start)) : PROV_JOB_UNLISTED;
    }
    prov_free(listing);
    return rc;
}

static int cancel(prov_site *site, const char *folder, const char *id)
{
    char *output;
    int rc = call(&output, site, json_pack("[so]", "cancel", prov_json_from_bytes(folder)),
                  PROV_EFAILED, "cannot cancel the job");

    (void)id;
    prov_free(output);
    return rc;
}

const prov_scheduler prov__slurm = {PROV_SCHEDULER("slurm", "Submit each job with sbatch"), submit,
                                    poll, cancel};
