/* Upload, submit, wait, fetch. Each step is recorded before it is taken, and can be taken again. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "cluster/cluster.h"
#include "file/files.h"
#include "file/path.h"
#include "value/value.h"

#define FILE_WAIT                 60 /* seconds; an NFS client may remember that long that a file was absent */
#define POLLS_BEFORE_NODE_FAILURE 3 /* the scheduler may be about to queue the job again */
#define POLLS_BEFORE_LOST         6

int prov__submission_new(prov_process *process, const char *computer)
{
    prov__submission *s = process->submission = calloc(1, sizeof *s);
    int rc;

    if (!s || !(s->request = json_pack("{s[] s[]}", "fetch", "probe")))
        return prov__fail_memory();
    s->prefix = "";
    s->status = -1;
    if ((rc = prov__site_open(&s->site, process->store, computer)) < 0 || process->node->id ||
        (rc = prov_node_set_computer(process->node, computer)) < 0)
        return rc;
    return prov__options_settle(process->node, &s->site);
}

void prov__submission_free(prov__submission *s)
{
    if (!s)
        return;
    prov__discard(s->fetched);
    prov__site_close(&s->site);
    prov__buffer_clear(&s->script);
    prov__strings_clear(&s->remote_copies);
    json_decref(s->request);
    free(s->folder);
    free(s->id);
    free(s);
}

int prov__submission_load(prov_process *process)
{
    prov__submission *s = process->submission;
    prov__rows rows = prov__query(
        PROV__DB(process->store),
        "SELECT folder, job, request FROM submission WHERE node = ?1 AND request IS NOT NULL",
        PROV__ARGS(arg_int(process->node->id)));
    json_t *request = NULL;
    int rc = prov__next(&rows);

    /* What this runner asks for stands: it may want other outputs than the one before. */
    if (rc > 0 && (rc = prov__string_set(&s->folder, prov__column_text(&rows, 0))) == PROV_OK &&
        (rc = prov__string_set(&s->id, prov__column_text(&rows, 1))) == PROV_OK &&
        (rc = prov_json_parse(&request, prov__column_text(&rows, 2), "a job's record")) == PROV_OK)
        rc = !process->resumed || json_object_update(s->request, request) == 0
                 ? 1
                 : prov__fail_memory();
    prov__finish(&rows);
    json_decref(request);
    process->recoverable = rc > 0;
    return rc;
}

int prov__submission_forget(prov_node *node)
{
    return prov__execute(PROV__DB(node->store), "DELETE FROM submission WHERE node = ?1",
                         PROV__ARGS(arg_int(node->id)));
}

static int note_step(prov_process *process, const char *step)
{
    const prov__submission *s = process->submission;

    return prov__node_put(process->node, "outcome",
                          json_pack("{ss so so ss*}", "step", step, "folder",
                                    prov_json_from_bytes(s->folder), "id", prov__value_text(s->id),
                                    "scheduler_state",
                                    s->state ? prov__job_state_name(s->state) : NULL));
}

static int record_step(prov_process *process, const char *step, prov__access access)
{
    const prov__submission *s = process->submission;
    char *request = NULL;
    int rc;

    if ((rc = note_step(process, step)) == PROV_OK &&
        (rc = prov__node_set_state(process->node,
                                   s->id ? PROV_STATE_WAITING : PROV_STATE_RUNNING)) == PROV_OK &&
        (rc = prov_json_format(&request, s->request, 0)) == PROV_OK &&
        (rc = prov__txn_begin(process->store, access)) == PROV_OK) {
        rc = prov__execute(
            PROV__DB(process->store),
            "UPDATE submission SET request = ?2, job = ?3, state = max(state, ?3 IS NOT NULL) "
            "WHERE node = ?1",
            PROV__ARGS(arg_int(process->node->id), arg_text(request), arg_text(s->id)));
        rc = prov__txn_end(process->store, rc < 0 ? rc : prov__node_update(process->node));
    }
    free(request);
    return rc;
}

/* ---- Before the job ---- */

/* The scheduler's own trouble is only waited out; a computer that cannot be reached is an error. */
static int poll_patiently(prov__submission *s)
{
    int rc = prov__queue_poll(&s->site);

    if (rc == PROV_EBUSY && !s->complained)
        prov__notice(&s->site.store->core, "%s; still waiting", prov_error_message());
    s->complained |= rc == PROV_EBUSY;
    return rc == PROV_EBUSY ? PROV_OK : rc;
}

/* 1 once the files are there; 0 while the computer has no room. */
static int upload(prov_process *process)
{
    prov__submission *s = process->submission;
    const char *uuid = process->node->uuid_text;
    char *folder;
    /* A UUID of version 7 is random only at its end. */
    int rc = prov__string_printf(&folder, "%s/%s/%s", s->site.work, uuid + 34, uuid);

    if (rc == PROV_OK && (rc = prov__queue_admit(&s->site, process->node, folder)) > 0)
        s->folder = folder;
    else
        free(folder);
    if (rc <= 0)
        return rc < 0 ? rc : poll_patiently(s);
    if ((rc = prov__job_upload(s)) < 0 ||
        (rc = record_step(process, "submitting", PROV__DURABLE)) < 0)
        return rc;
    process->recoverable = true;
    return 1;
}

static int submit(prov_process *process)
{
    prov__submission *s = process->submission;
    char *options;
    int rc = prov__options_format(&options, process->node);

    for (int attempt = 0; options; attempt++) {
        rc = s->site.scheduler->submit(&s->id, &s->site, s->folder, PROV__JOB_SCRIPT, options);
        if (rc != PROV_EBUSY || !prov__site_retry(&s->site, PROV_EUNREACHABLE, attempt))
            break;
    }
    free(options);
    process->recoverable = rc != PROV_EINVAL;
    return rc < 0 ? rc : record_step(process, "waiting", PROV__WRITE);
}

/* ---- After it ---- */

static int read_status(prov__submission *s)
{
    prov__buffer text = {0};
    char *path, *end;
    int rc = prov__path_join(&path, s->fetched, PROV__JOB_STATUS);

    if (rc == PROV_OK && (rc = prov__read_file(&text, path, 4096)) == PROV_OK && text.size &&
        strchr("0123456789", *text.bytes)) {
        s->status = (int)(strtol(text.bytes, &end, 10) & 255);
        s->took = *end == ' ' ? (strtol(end, NULL, 10) & INT32_MAX) * PROV__SECOND : 0;
    }
    prov__buffer_clear(&text);
    free(path);
    return rc == PROV_ENOTFOUND ? PROV_OK : rc;
}

static int collect(prov_process *process, const prov__job_news *news)
{
    prov__submission *s = process->submission;
    bool expect_files = news->state == PROV_JOB_ENDED || news->state == PROV_JOB_FAILED ||
                        news->state == PROV_JOB_UNLISTED;
    int64_t waited = prov__now() - news->since;
    bool overdue = (double)waited >= prov__site_number(&s->site, "file_wait", FILE_WAIT) * 1e6 &&
                   (news->state != PROV_JOB_UNLISTED || news->polls >= POLLS_BEFORE_LOST);
    int rc;

    if (prov__elapsed() < s->next_look ||
        (news->state == PROV_JOB_NODE_FAILURE && news->polls < POLLS_BEFORE_NODE_FAILURE))
        return 0;
    if ((rc = prov__job_fetch(s, !expect_files)) == 0 && (s->incomplete = overdue))
        rc = prov__job_fetch(s, true);
    s->next_look = prov__elapsed() + (waited < 20 * PROV__SECOND ? waited / 4 : 5 * PROV__SECOND);
    if (rc <= 0)
        return rc;
    s->state = news->state;
    return (rc = read_status(s)) < 0 ? rc : 1;
}

int prov__submission_advance(prov_process *process)
{
    prov__submission *s = process->submission;
    prov__job_news news;
    int rc;

    if ((rc = s->folder ? 1 : prov__submission_load(process)) == 0)
        rc = upload(process);

    if (rc <= 0)
        return rc;
    if (!s->id)
        rc = submit(process);
    else if ((rc = poll_patiently(s)) == PROV_OK &&
             (rc = prov__queue_news(&news, process->node)) > 0)
        rc = news.state > PROV_JOB_RUNNING ? collect(process, &news) : 0;
    if (rc != 0 || !process->detached)
        return rc;
    return prov__fail(PROV_EPENDING, "node %" PRId64 " is job %s on '%s'", process->node->id, s->id,
                      s->site.name);
}

static void describe_failure(prov__ending *ending, prov__submission *s)
{
    static const struct {
        prov_job_state state;
        int status;
        const char *what;
    } failures[] = {{PROV_JOB_OUT_OF_MEMORY, PROV__EXIT_OUT_OF_MEMORY,
                     "ran out of memory; raise the option 'memory'"},
                    {PROV_JOB_TIME_LIMIT, PROV__EXIT_TIME_LIMIT,
                     "reached its time limit; raise the option 'time_limit'"},
                    {PROV_JOB_NODE_FAILURE, PROV__EXIT_NODE_FAILURE,
                     "was ended by a node failure or by preemption; run it again"},
                    {PROV_JOB_CANCELLED, PROV__EXIT_CANCELLED, "was cancelled"}};
    const char *what = s->status < 0 ? "is lost: it ended without writing its result"
                       : s->status == 0 && s->state == PROV_JOB_FAILED
                           ? "reported success, but the scheduler says that it failed"
                           : NULL;
    int status = PROV__EXIT_JOB_LOST;

    for (size_t i = 0; i < PROV__COUNT(failures); i++)
        if (failures[i].state == s->state)
            status = failures[i].status, what = failures[i].what;
    if (what) {
        snprintf(s->message, sizeof s->message, "job %.40s on '%.60s' %s", s->id, s->site.name,
                 what);
        *ending = (prov__ending){PROV_STATE_FINISHED, status, s->message};
    }
}

int prov__submission_judge(prov__ending *ending, prov_process *process)
{
    prov__submission *s = process->submission;
    const char *doubt;
    int rc = PROV_OK;

    describe_failure(ending, s);
    doubt = ending->status  ? s->message
            : s->incomplete ? "some of its files never became visible on the computer"
                            : NULL;
    if (!doubt && (rc = prov__probe_changed(process)) > 0)
        doubt = "a program or file on the computer changed while it ran";
    if (rc < 0 || (rc = note_step(process, "done")) < 0)
        return rc;
    return doubt ? prov__node_put(process->node, "not_cached", prov_json_from_bytes(doubt))
                 : PROV_OK;
}
