#include "cluster/cancel.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/clock.h"
#include "base/error.h"
#include "cluster/script.h"
#include "node/handle.h"

/* How long a pack may take to stop one of its jobs, once it can see that the job was killed. */
#define STOP_WAIT  (15 * PROV__SECOND)
#define STOP_PAUSE (PROV__SECOND / 2)

/* A job that is to be stopped. */
typedef struct victim {
    int64_t node;
    char *folder;
    char *bundle; /* NULL if it is in none */
    char *id;     /* NULL if it is not known */
    bool is_array;
    bool has_ended;
    bool bundle_goes_on; /* it has a job that is not to be stopped */
    bool task_goes_on;   /* likewise */
} victim;

typedef struct victims {
    victim *items; /* in the order of their bundles and tasks */
    size_t count, capacity;
} victims;

/* ---- Listing ---- */

static int add_victim(victims *list, const prov__rows *row)
{
    int rc;

    if ((rc = PROV__RESERVE(list)) < 0)
        return rc;

    victim *job = &list->items[list->count++];
    *job = (victim){
        .node = prov__column_int(row, 0),
        .is_array = prov__column_int(row, 4) > 1,
        .has_ended = prov__column_int(row, 5) > PROV_JOB_RUNNING,
        .bundle_goes_on = prov__column_int(row, 6) != 0,
        .task_goes_on = prov__column_int(row, 7) != 0,
    };
    if ((rc = prov__string_set(&job->folder, prov__column_text(row, 1))) < 0)
        return rc;
    if ((rc = prov__string_set(&job->bundle, prov__column_text(row, 2))) < 0)
        return rc;
    return prov__string_set(&job->id, prov__column_text(row, 3));
}

static void clear_victims(victims *list)
{
    for (size_t i = 0; i < list->count; i++) {
        free(list->items[i].folder);
        free(list->items[i].bundle);
        free(list->items[i].id);
    }
    free(list->items);
    *list = (victims){0};
}

static int list_victims(victims *list, const prov_site *site)
{
    prov__rows rows =
        prov__query(PROV__DB(site->store),
                    "SELECT * FROM ("
                    "  SELECT node, folder, bundle, job, tasks, state, "
                    "         max(killer IS NOT ?2) OVER (PARTITION BY bundle), "
                    "         max(killer IS NOT ?2) OVER (PARTITION BY bundle, task), "
                    "         killer, task "
                    "  FROM submission JOIN dispatch USING (node) "
                    "  WHERE computer = ?1) "
                    "WHERE killer = ?2 "
                    "ORDER BY bundle, task",
                    PROV__ARGS(arg_int(site->id), arg_int(site->store->core.runner)));
    int rc = PROV_OK;

    clear_victims(list);
    while (rc == PROV_OK && prov__rows_next(&rows))
        rc = add_victim(list, &rows);
    return prov__rows_finish(&rows, rc);
}

/* ---- Marks in the jobs' folders ---- */

/* A marked job does not start its program, and a marked bundle is not submitted. */
static const char mark_line[] =
    "for d; do test ! -d \"$d\" || true > \"$d\"/" PROV__JOB_KILLED " || exit; done";
static const char unmark_line[] = "for d; do rm -f -- \"$d\"/" PROV__JOB_KILLED "; done";

/* Fails while one of the jobs is running. Listing a folder makes NFS look at it afresh. */
static const char have_stopped_line[] =
    "for d; do\n"
    "  test -s \"$d\"/" PROV__JOB_ACTIVE " || continue\n"
    "  ls \"$d\" > /dev/null\n"
    "  test -e \"$d\"/" PROV__JOB_STATUS " || test ! -s \"$d\"/" PROV__JOB_ACTIVE " || exit 1\n"
    "done";

static bool has_own_folder(const victim *job)
{
    return job->bundle && strcmp(job->bundle, job->folder) != 0;
}

/* Runs a line with the folders of the jobs, and those of the bundles that end with them. */
static int run_on_folders(int *status, prov_site *site, const char *line, const victim *jobs,
                          size_t count)
{
    prov__strings folders = {0};
    int rc = PROV_OK;

    for (size_t i = 0; i < count && rc == PROV_OK; i++) {
        rc = prov__strings_add(&folders, jobs[i].folder);
        if (rc == PROV_OK && has_own_folder(&jobs[i]) && !jobs[i].bundle_goes_on)
            rc = prov__strings_add(&folders, jobs[i].bundle);
    }
    if (rc == PROV_OK)
        rc = prov_site_run(status, NULL, site, line, (const char *const *)folders.items);
    prov__strings_clear(&folders);
    return rc;
}

/* ---- Stopping ---- */

/* A pack stops its own jobs when it sees their marks. */
static int wait_for_pack(prov_site *site, const victim *jobs, size_t count)
{
    int64_t deadline = prov__elapsed() + STOP_WAIT + prov__site_file_wait(site);
    int status;
    int rc;

    while ((rc = run_on_folders(&status, site, have_stopped_line, jobs, count)) == PROV_OK) {
        if (status == 0)
            break;
        if (prov__elapsed() > deadline)
            return prov__fail(PROV_EFAILED, "the job in '%s' on '%s' has not stopped", jobs->folder,
                              site->name);
        prov__sleep(STOP_PAUSE);
    }
    return rc;
}

/* For the victims of one bundle, or of one task if the bundle goes on. */
static int stop_together(prov_site *site, const victim *jobs, size_t count)
{
    if (!jobs->bundle)
        return PROV_OK;
    if (!jobs->bundle_goes_on)
        return site->scheduler->cancel(site, jobs->bundle, jobs->is_array ? NULL : jobs->id);
    if (!jobs->task_goes_on && jobs->id)
        return site->scheduler->cancel(site, jobs->bundle, jobs->id);
    return jobs->has_ended ? PROV_OK : wait_for_pack(site, jobs, count);
}

static bool is_same_text(const char *a, const char *b)
{
    return a == b || (a && b && strcmp(a, b) == 0);
}

/* How many of the jobs, from the first on, are stopped by one call. */
static size_t count_together(const victim *jobs, size_t count)
{
    size_t together = 1;

    while (together < count && is_same_text(jobs[together].bundle, jobs->bundle) &&
           (!jobs->bundle_goes_on || is_same_text(jobs[together].id, jobs->id)))
        together++;
    return together;
}

/* Gives a letter for each job, which is 'y' if it has succeeded. */
static int ask_which_succeeded(char **answers, prov_site *site, const victim *jobs, size_t count)
{
    static const char line[] = "ls -- \"$@\" > /dev/null 2>&1\n"
                               "for d; do\n"
                               "  status=\n"
                               "  read -r status rest 2> /dev/null < \"$d\"/" PROV__JOB_STATUS "\n"
                               "  if test \"$status\" = 0; then printf y; else printf n; fi\n"
                               "done";
    prov__strings folders = {0};
    int rc = PROV_OK;

    for (size_t i = 0; i < count && rc == PROV_OK; i++)
        rc = prov__strings_add(&folders, jobs[i].folder);
    if (rc == PROV_OK)
        rc = prov_site_run(NULL, answers, site, line, (const char *const *)folders.items);
    prov__strings_clear(&folders);
    return rc;
}

static int note_stopped(prov__cancellation *out, prov_site *site, const victim *jobs, size_t count)
{
    char *answers = NULL;
    int rc = PROV_OK;

    if (out->spares_finished && has_own_folder(jobs))
        rc = ask_which_succeeded(&answers, site, jobs, count);

    size_t answer_count = answers ? strlen(answers) : 0;
    for (size_t i = 0; i < count && rc == PROV_OK; i++) {
        if (i < answer_count && answers[i] == 'y')
            out->spared++;
        else
            rc = prov__ids_add(&out->stopped, jobs[i].node);
    }
    free(answers);

    if (rc == PROV_OK && has_own_folder(jobs) && !jobs->bundle_goes_on)
        rc = prov__strings_add(&out->bundles, jobs->bundle);
    return rc;
}

static int stop_all(prov__cancellation *out, prov_site *site, const victims *list)
{
    prov__failure first = {0};
    size_t count;

    for (size_t next = 0; next < list->count; next += count) {
        const victim *jobs = &list->items[next];

        count = count_together(jobs, list->count - next);
        int rc = prov__failure_keep(&first, stop_together(site, jobs, count));
        if (rc == PROV_OK)
            prov__failure_keep(&first, note_stopped(out, site, jobs, count));
        else if (rc == PROV_EUNREACHABLE)
            break;
        else
            (void)run_on_folders(NULL, site, unmark_line, jobs, count);
    }
    return prov__failure_raise(&first);
}

int prov__cancel_jobs(prov__cancellation *out, prov_site *site)
{
    victims list = {0};
    int rc;

    if ((rc = list_victims(&list, site)) < 0)
        goto done;
    if ((rc = run_on_folders(NULL, site, mark_line, list.items, list.count)) < 0)
        goto done;

    /* A job that was submitted before its mark was there is on record by now. */
    if ((rc = list_victims(&list, site)) < 0)
        goto done;
    rc = stop_all(out, site, &list);

done:
    clear_victims(&list);
    return rc;
}
