#include "cluster/slurm_listing.h"

#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "support/failure.h"

#define KEY_SIZE 256

/* ---- States and reasons ---- */

/* Every other state, such as COMPLETING or one that a later Slurm adds, is not yet an ending. */
static prov_job_state parse_state(const char *text)
{
    static const struct {
        const char *prefix;
        prov_job_state state;
    } states[] = {
        {.prefix = "PENDING", .state = PROV_JOB_QUEUED},
        {.prefix = "CONFIGURING", .state = PROV_JOB_QUEUED},
        {.prefix = "REQUEUE", .state = PROV_JOB_QUEUED},
        {.prefix = "RESV_DEL_HOLD", .state = PROV_JOB_QUEUED},
        {.prefix = "SPECIAL_EXIT", .state = PROV_JOB_QUEUED},
        {.prefix = "COMPLETED", .state = PROV_JOB_ENDED},
        {.prefix = "FAILED", .state = PROV_JOB_FAILED},
        {.prefix = "OUT_OF_ME", .state = PROV_JOB_OUT_OF_MEMORY},
        {.prefix = "TIMEOUT", .state = PROV_JOB_TIME_LIMIT},
        {.prefix = "DEADLINE", .state = PROV_JOB_TIME_LIMIT},
        {.prefix = "NODE_FAIL", .state = PROV_JOB_NODE_FAILURE},
        {.prefix = "BOOT_FAIL", .state = PROV_JOB_NODE_FAILURE},
        {.prefix = "PREEMPTED", .state = PROV_JOB_NODE_FAILURE},
        {.prefix = "CANCELLED", .state = PROV_JOB_CANCELLED},
        {.prefix = "HIDDEN", .state = PROV_JOB_NO_NEWS}, /* slurm.sh's own word */
    };

    for (size_t i = 0; i < sizeof states / sizeof *states; i++)
        if (strncmp(text, states[i].prefix, strlen(states[i].prefix)) == 0)
            return states[i].state;
    return PROV_JOB_RUNNING;
}

/* Whether the job asks for what it cannot have, or is held. A limit for each user or group passes
 * as other jobs end, and one for each job does not. */
static bool is_lasting(const char *reason)
{
    static const char *const patterns[] = {
        "PartitionTimeLimit",
        "PartitionNodeLimit",
        "PartitionConfig",
        "BadConstraints",
        "InvalidAccount",
        "InvalidQOS",
        "*NotAllowed",
        "DependencyNeverSatisfied",
        "*Max*PerJob",
        "*Max*PerJobLimit",
        "*Max*PerNode",
        "MaxMemPerLimit",
        "QOSMin*",
        "JobHeld*",
        "JobHold*",
        "*requeued?held*",
    };

    for (size_t i = 0; i < sizeof patterns / sizeof *patterns; i++)
        if (fnmatch(patterns[i], reason, 0) == 0)
            return true;
    return false;
}

/* A reason may be an administrator's own text. Only printable ASCII is sure to survive the cut. */
static void copy_reason(prov_job_report *report, const char *reason)
{
    snprintf(report->reason, sizeof report->reason, "%s", reason);
    for (char *at = report->reason; *at; at++)
        if (*at < ' ' || *at > '~')
            *at = '?';
}

/* `text` is STATE or STATE|REASON. */
static prov_job_report parse_report(const char *text)
{
    prov_job_report report = {.state = parse_state(text)};
    const char *bar = strchr(text, '|');

    if (report.state == PROV_JOB_NO_NEWS)
        copy_reason(&report, "Slurm shows it only to the user who submitted it");
    if (report.state == PROV_JOB_QUEUED && bar && strcmp(bar + 1, "None") != 0) {
        copy_reason(&report, bar + 1);
        report.is_stuck = is_lasting(report.reason);
    }
    return report;
}

/* ---- Adding ---- */

static int add_line(prov__slurm_listing *listing, char *line, bool only_endings)
{
    char *after_id = strchr(line, '|');
    char *after_name = after_id ? strchr(after_id + 1, '|') : NULL;

    if (!after_name)
        return PROV_OK;
    *after_name = '\0';

    const char *rest = after_name + 1;
    if (only_endings && parse_state(rest) <= PROV_JOB_RUNNING)
        return PROV_OK;

    bool is_range = memchr(line, '[', (size_t)(after_id - line)) != NULL;
    json_t *table = is_range ? listing->ranges : listing->jobs;
    if (json_object_get(table, line))
        return PROV_OK;
    if (json_object_set_new_nocheck(table, line, json_string_nocheck(rest)) < 0)
        return prov__out_of_memory();
    return PROV_OK;
}

int prov__slurm_listing_add(prov__slurm_listing *listing, char *text)
{
    bool is_from_accounts = false;
    char *rest = NULL;
    int rc;

    if (!listing->jobs)
        listing->jobs = json_object();
    if (!listing->ranges)
        listing->ranges = json_object();

    for (char *line = strtok_r(text, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest)) {
        if (strcmp(line, "accounts") == 0)
            is_from_accounts = true;
        else if ((rc = add_line(listing, line, is_from_accounts)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* ---- Finding ---- */

/* `list` is such as "[0-3,7]". */
static bool list_has_task(const char *list, unsigned long task)
{
    while (*list == '[' || *list == ',') {
        char *end;
        unsigned long first = strtoul(list + 1, &end, 10);
        unsigned long last = *end == '-' ? strtoul(end + 1, &end, 10) : first;

        if (first <= task && task <= last)
            return true;
        list = end;
    }
    return false;
}

/* The accounts have one line for all the tasks of an array that never started. */
static const json_t *find_in_ranges(json_t *ranges, const char *key)
{
    size_t job_length = strcspn(key, "_|");
    const char *range;
    const json_t *rest;

    if (key[job_length] != '_')
        return NULL;
    size_t task_start = job_length + 1;
    unsigned long task = strtoul(key + task_start, NULL, 10);

    json_object_foreach (ranges, range, rest) {
        bool is_same_array = strncmp(range, key, task_start) == 0 &&
                             strcmp(range + strcspn(range, "|"), key + strcspn(key, "|")) == 0;

        if (is_same_array && list_has_task(range + task_start, task))
            return rest;
    }
    return NULL;
}

prov_job_report prov__slurm_listing_find(const prov__slurm_listing *listing, const char *id,
                                         const char *folder)
{
    const char *folder_name = strrchr(folder, '/') + 1;
    char key[KEY_SIZE];
    snprintf(key, sizeof key, "%s|prov-%s", id, folder_name);

    const json_t *rest = json_object_get(listing->jobs, key);
    if (!rest)
        rest = find_in_ranges(listing->ranges, key);
    if (!rest)
        return (prov_job_report){.state = PROV_JOB_UNLISTED};
    return parse_report(json_string_value(rest));
}

void prov__slurm_listing_clear(prov__slurm_listing *listing)
{
    json_decref(listing->jobs);
    json_decref(listing->ranges);
    *listing = (prov__slurm_listing){0};
}
