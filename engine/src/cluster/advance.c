#include "cluster/advance.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/error.h"
#include "cluster/fetch.h"
#include "cluster/options.h"
#include "cluster/queue.h"
#include "cluster/script.h"
#include "cluster/submission.h"
#include "cluster/submission_table.h"
#include "cluster/upload.h"
#include "file/files.h"
#include "file/path.h"
#include "node/state.h"
#include "node/transaction.h"
#include "node/write.h"

/* In seconds. An NFS client may remember for this long that a file was absent. */
#define DEFAULT_FILE_WAIT 60

/* How many polls in a row must report a state before it is believed. After a node failure, the
 * scheduler may be about to queue the job again. */
#define POLLS_BEFORE_NODE_FAILURE 3
#define POLLS_BEFORE_LOST         6

#define FETCH_PAUSE_MAX  (5 * PROV__SECOND)
#define STATUS_FILE_MAX  4096
#define EXIT_STATUS_MASK 0xff

/* Writes the step to the node and to its row in `submission`, in one transaction. */
static int record_step(prov__submission *submission, const char *step, prov__access access)
{
    prov_process *process = submission->process;
    prov_state state = submission->job_id ? PROV_STATE_WAITING : PROV_STATE_RUNNING;
    char *request = NULL;
    int rc;

    if ((rc = prov__submission_note_step(submission, step)) < 0)
        return rc;
    if ((rc = prov__node_set_state(process->node, state)) < 0)
        return rc;
    if ((rc = prov_json_format(&request, submission->request, 0)) < 0)
        return rc;

    if ((rc = prov__txn_begin(process->store, access)) < 0)
        goto done;
    rc = prov__submission_update(process->node, request, submission->job_id);
    if (rc == PROV_OK)
        rc = prov__node_update(process->node);
    rc = prov__txn_end(process->store, rc);

done:
    free(request);
    return rc;
}

/* A scheduler that is busy is waited out. A computer that cannot be reached is an error. */
static int poll_queue(prov__submission *submission)
{
    int rc = prov__queue_poll(&submission->site);

    if (rc != PROV_EBUSY)
        return rc;
    if (!submission->reported_busy)
        prov__notice(&submission->site.store->core, "%s; still waiting", prov_error_message());
    submission->reported_busy = true;
    return PROV_OK;
}

/* ---- Before the job ---- */

/* Sets the submission's folder, if the computer has room for another job. */
static int reserve_folder(prov__submission *submission)
{
    const char *uuid = submission->process->node->uuid_text;
    char *folder;
    bool admitted;
    int rc;

    /* The last two digits spread the jobs over subfolders. The first are a time, and so alike. */
    const char *subfolder = uuid + strlen(uuid) - 2;
    rc = prov__string_printf(&folder, "%s/%s/%s", submission->site.work_folder, subfolder, uuid);
    if (rc < 0)
        return rc;

    rc = prov__queue_admit(&admitted, &submission->site, submission->process->node, folder);
    if (admitted)
        submission->folder = folder;
    else
        free(folder);
    return rc;
}

/* Leaves the submission without a folder while the computer has no room. */
static int upload_if_room(prov__submission *submission)
{
    int rc;

    if ((rc = reserve_folder(submission)) < 0)
        return rc;

    /* Only a poll can show that other jobs have ended, and so made room. */
    if (!submission->folder)
        return poll_queue(submission);

    if ((rc = prov__upload_job(submission)) < 0)
        return rc;
    if ((rc = record_step(submission, "submitting", PROV__DURABLE)) < 0)
        return rc;
    submission->process->recoverable = true;
    return PROV_OK;
}

static int submit_with_retries(prov__submission *submission, const prov_node *node)
{
    prov_site *site = &submission->site;
    char *options;
    int rc;

    if ((rc = prov__options_format(&options, node)) < 0)
        return rc;

    for (int attempt = 0;; attempt++) {
        rc = site->scheduler->submit(&submission->job_id, site, submission->folder,
                                     PROV__JOB_SCRIPT, options);
        if (rc != PROV_EBUSY || !prov__site_pause_for_retry(site, attempt))
            break;
    }
    free(options);
    return rc;
}

static int submit(prov__submission *submission)
{
    int rc = submit_with_retries(submission, submission->process->node);

    /* Only a refusal promises that there is no job. After any other failure there may be one. */
    submission->process->recoverable = rc != PROV_EINVAL;
    if (rc < 0)
        return rc;
    return record_step(submission, "waiting", PROV__WRITE);
}

/* ---- After the job ---- */

/* The text starts with "STATUS SECONDS". */
static void parse_status(prov__submission *submission, const char *text)
{
    char *end;

    /* A crash can leave the file full of zero bytes, which must not read as the status 0. */
    if (*text < '0' || *text > '9')
        return;

    submission->status = (int)(strtol(text, &end, 10) & EXIT_STATUS_MASK);
    if (*end == ' ') {
        int64_t seconds = strtol(end, NULL, 10) & INT32_MAX;

        submission->took = seconds * PROV__SECOND;
    }
}

static int read_status_file(prov__submission *submission)
{
    prov__buffer text = {0};
    char *path;
    int rc;

    if ((rc = prov__path_join(&path, submission->fetched, PROV__JOB_STATUS)) < 0)
        return rc;

    rc = prov__read_file(&text, path, STATUS_FILE_MAX);
    if (rc == PROV_OK && text.size > 0)
        parse_status(submission, text.bytes);
    prov__buffer_clear(&text);
    free(path);

    /* A job that was cut short has written none. */
    return rc == PROV_ENOTFOUND ? PROV_OK : rc;
}

static bool has_ended(const prov__job_news *news)
{
    if (news->state == PROV_JOB_NODE_FAILURE)
        return news->polls >= POLLS_BEFORE_NODE_FAILURE;
    return news->state > PROV_JOB_RUNNING;
}

/* Whether the job may have reached its end, and so have results that are worth waiting for. */
static bool may_have_finished(const prov__job_news *news)
{
    return news->state == PROV_JOB_ENDED || news->state == PROV_JOB_FAILED ||
           news->state == PROV_JOB_UNLISTED;
}

static bool has_waited_enough(const prov_site *site, const prov__job_news *news, int64_t waited)
{
    if (news->state == PROV_JOB_UNLISTED && news->polls < POLLS_BEFORE_LOST)
        return false;
    return (double)waited >= prov__site_number(site, "file_wait", DEFAULT_FILE_WAIT) * PROV__SECOND;
}

/* Fetches the results of a job that has ended. On a network file system they may become visible
 * only some time after that. */
static int collect(bool *fetched, prov__submission *submission, const prov__job_news *news)
{
    int64_t waited = prov__now() - news->since;
    prov__fetch_mode mode = may_have_finished(news) ? PROV__FETCH_IF_COMPLETE : PROV__FETCH_AS_IS;
    int rc;

    if ((rc = prov__fetch_results(fetched, submission, mode)) < 0)
        return rc;
    if (!*fetched && has_waited_enough(&submission->site, news, waited)) {
        submission->incomplete = true;
        if ((rc = prov__fetch_results(fetched, submission, PROV__FETCH_AS_IS)) < 0)
            return rc;
    }

    if (!*fetched) {
        /* The longer the results have been missing, the less often they are looked for. */
        int64_t pause = waited / 4;

        submission->next_fetch =
            prov__elapsed() + (pause < FETCH_PAUSE_MAX ? pause : FETCH_PAUSE_MAX);
        return PROV_OK;
    }

    submission->state = news->state;
    return read_status_file(submission);
}

static int collect_if_ended(bool *fetched, prov__submission *submission)
{
    prov__job_news news;
    int rc;

    if ((rc = poll_queue(submission)) < 0)
        return rc;
    if ((rc = prov__submission_news(&news, submission->process->node)) < 0)
        return rc;

    if (!has_ended(&news) || prov__elapsed() < submission->next_fetch)
        return PROV_OK;
    return collect(fetched, submission, &news);
}

/* ---- The steps in order ---- */

int prov__submission_advance(bool *fetched, prov__submission *submission)
{
    int rc;

    *fetched = false;
    if (!submission->folder && (rc = prov__submission_load(submission)) < 0)
        return rc;
    if (!submission->folder && (rc = upload_if_room(submission)) < 0)
        return rc;
    if (!submission->folder)
        return PROV_OK;

    if (!submission->job_id)
        rc = submit(submission);
    else
        rc = collect_if_ended(fetched, submission);
    if (rc < 0)
        return rc;

    if (submission->process->detached && !*fetched)
        return prov__fail(PROV_EPENDING, "node %" PRId64 " is job %s on '%s'",
                          submission->process->node->id, submission->job_id, submission->site.name);
    return PROV_OK;
}
