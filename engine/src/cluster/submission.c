#include "cluster/submission.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/array.h"
#include "base/error.h"
#include "cluster/options.h"
#include "cluster/submission_table.h"
#include "file/files.h"
#include "file/folders.h"
#include "file/path.h"
#include "node/attributes.h"
#include "node/transaction.h"
#include "value/json_bytes.h"
#include "value/value.h"

const prov__background_work prov__submission_work = {
    .is_pending = prov__submission_is_uploaded,
    .inherit = prov__submission_pass_on,
    .forget = prov__submission_forget,
};

static int open_submission(prov__submission **out, prov_process *process, const char *computer)
{
    prov__submission *submission = calloc(1, sizeof *submission);

    *out = submission;
    if (!submission)
        return prov__fail_memory();

    submission->process = process;
    submission->prefix = "";
    submission->status = PROV__NO_STATUS;
    submission->request = json_pack(
        "{so s[] s[]}", "store", prov_json_from_bytes(process->store->core.path), "fetch", "probe");
    if (!submission->request)
        return prov__fail_memory();
    return prov__site_open(&submission->site, process->store, computer);
}

int prov__submission_new(prov__submission **out, prov_process *process, const char *computer)
{
    int rc;

    if ((rc = open_submission(out, process, computer)) < 0)
        return rc;
    if ((rc = prov_node_set_computer(process->node, computer)) < 0)
        return rc;
    return prov__options_settle(process->node, &(*out)->site);
}

static int move_folder(prov__submission *submission, const char *inside)
{
    prov_store *store = submission->process->store;
    char *folder;
    int rc;

    if ((rc = prov__core_path(&folder, &store->core, inside)) < 0)
        return rc;
    free(submission->folder);
    submission->folder = folder;
    submission->is_borrowed = false;

    if ((rc = prov__txn_begin(store, PROV__WRITE)) < 0)
        return rc;
    return prov__txn_end(store, prov__submission_set_folder(submission->process->node, folder));
}

/* The store may have been moved or copied since the job was submitted. This compares its place with
 * the recorded one, and sets `former_store` and `is_borrowed`. If the job's folder lay in the store,
 * it is looked for in the new place. */
static int follow_store(prov__submission *submission, const json_t *recorded)
{
    const prov__core *core = &submission->process->store->core;
    const json_t *place = json_object_get(recorded, "store");
    struct stat info;
    int rc;

    if (!place)
        return PROV_OK;
    prov__string_set(&submission->former_store, NULL);
    if ((rc = prov_json_to_bytes(&submission->former_store, place)) < 0)
        return rc;

    bool exists = stat(submission->former_store, &info) == 0;
    if (exists && info.st_dev == core->device && info.st_ino == core->inode)
        return prov__string_set(&submission->former_store, NULL);
    submission->is_borrowed = exists && !prov__path_within(submission->folder, core->path);

    /* While the original's folder is there, the job may still be at work in it. */
    const char *inside = prov__path_within(submission->folder, submission->former_store);
    if (inside && prov__site_is_local(&submission->site) && access(submission->folder, F_OK) < 0)
        return move_folder(submission, inside);
    return PROV_OK;
}

/* Reads the record of the job that an earlier runner uploaded. `folder` stays NULL if there is
 * none. */
static int load_job(prov__submission *submission)
{
    prov_process *process = submission->process;
    json_t *recorded = NULL;
    int rc = prov__submission_read(&submission->folder, &recorded, process->node);

    /* A runner that repeats the call keeps its own request, as it may want other outputs than the
     * earlier one did. One that resumes the node has only the record to go by. */
    if (recorded && process->resumed && json_object_update(submission->request, recorded) < 0)
        rc = prov__fail_memory();
    if (rc == PROV_OK && recorded) {
        submission->is_counted_there = !json_equal(json_object_get(recorded, "fetch"),
                                                   json_object_get(submission->request, "fetch"));
        rc = follow_store(submission, recorded);
    }

    process->recoverable = rc == PROV_OK && recorded;
    json_decref(recorded);
    return rc;
}

static int take_up_job(prov__submission *submission)
{
    const prov_node *node = submission->process->node;
    int rc;

    if ((rc = prov__dispatch_follow(node)) < 0)
        return rc;
    return prov__dispatch_read(&submission->seat, &submission->job_id, node);
}

int prov__submission_resume(prov__submission **out, prov_process *process)
{
    int rc;

    if ((rc = open_submission(out, process, prov_node_computer(process->node))) < 0)
        return rc;
    return load_job(*out);
}

/* A process may be freed after its store was closed, and the session with it. */
static void strike_off(const prov__submission *submission)
{
    prov__session *session = submission->site.store->session;

    if (submission->earlier)
        submission->earlier->later = submission->later;
    else if (session)
        session->submissions.first = submission->later;

    if (submission->later)
        submission->later->earlier = submission->earlier;
    else if (session)
        session->submissions.last = submission->earlier;
}

void prov__submission_free(prov__submission *submission)
{
    if (!submission)
        return;

    if (submission->options)
        strike_off(submission);
    prov__fetch_group_leave(submission->group, NULL);

    prov__discard(submission->fetched);
    prov__site_close(&submission->site);
    prov__buffer_clear(&submission->script);
    prov__strings_clear(&submission->remote_copies);
    json_decref(submission->request);
    json_decref(submission->options);
    free(submission->folder);
    free(submission->seat.bundle);
    free(submission->job_id);
    free(submission->former_store);
    free(submission);
}

int prov__submission_enlist(prov__submission *submission)
{
    prov__session *session = submission->process->store->session;
    int rc;

    if (!submission->folder && (rc = load_job(submission)) < 0)
        return rc;
    if (submission->folder && (rc = take_up_job(submission)) < 0)
        return rc;
    if ((rc = prov__options_gather(&submission->options, submission->process->node)) < 0)
        return rc;

    submission->earlier = session->submissions.last;
    if (submission->earlier)
        submission->earlier->later = submission;
    else
        session->submissions.first = submission;
    session->submissions.last = submission;
    return PROV_OK;
}

bool prov__submission_shares_bundle(const prov__submission *submission)
{
    return submission->seat.bundle && strcmp(submission->seat.bundle, submission->folder) != 0;
}

const char *prov__submission_subfolder(const prov__submission *submission)
{
    const char *start = strrchr(submission->folder, '/');

    while (start > submission->folder && start[-1] != '/')
        start--;
    return start;
}

int prov__submission_note_step(prov__submission *submission, const char *step)
{
    json_t *folder = prov_json_from_bytes(submission->folder);
    json_t *job_id = prov__value_text(submission->job_id);
    const char *state = NULL;

    if (submission->state != PROV_JOB_NO_NEWS)
        state = prov__job_state_name(submission->state);

    json_t *outcome = json_pack("{ss so so ss*}", "step", step, "folder", folder, "id", job_id,
                                "scheduler_state", state);
    return prov__node_put(submission->process->node, "outcome", outcome);
}

/* ---- Lists ---- */

bool prov__submission_is_in_bundle_of(const prov__submission *other, const prov__submission *model)
{
    return other->seat.bundle && strcmp(other->seat.bundle, model->seat.bundle) == 0;
}

int prov__submissions_gather(prov__submissions *out, const prov__submission *model,
                             prov__submission_test *test)
{
    const prov__session *session = model->site.store->session;
    int rc;

    for (prov__submission *other = session->submissions.first; other; other = other->later) {
        bool is_going = other->process->phase == PROV__RUNNING && other->failure.code == PROV_OK;

        if (!is_going || other->site.id != model->site.id || !test(other, model))
            continue;
        if ((rc = prov__submissions_add(out, other)) < 0)
            return rc;
    }
    return PROV_OK;
}

int prov__submissions_add(prov__submissions *list, prov__submission *submission)
{
    int rc =
        prov__grow((void *)&list->items, &list->capacity, list->count, sizeof(prov__submission *));

    if (rc == PROV_OK)
        list->items[list->count++] = submission;
    return rc;
}

void prov__submissions_fail(const prov__submissions *list, int rc)
{
    for (size_t i = 0; i < list->count; i++)
        prov__failure_keep(&list->items[i]->failure, rc);
}

bool prov__failure_is_general(int rc)
{
    return rc == PROV_EUNREACHABLE || rc == PROV_EIO || rc == PROV_ECANCELLED || rc == PROV_ENOMEM;
}

int prov__submission_share_failure(const prov__submission *submission, int rc)
{
    const prov__session *session = submission->site.store->session;

    if (!prov__failure_is_general(rc))
        return rc;

    for (prov__submission *other = session->submissions.first; other; other = other->later)
        if (other->site.id == submission->site.id)
            prov__failure_keep(&other->failure, rc);
    return rc;
}

void prov__submissions_drop_failed(prov__submissions *list)
{
    size_t kept = 0;

    for (size_t i = 0; i < list->count; i++)
        if (list->items[i]->failure.code == PROV_OK)
            list->items[kept++] = list->items[i];
    list->count = kept;
}

void prov__submissions_clear(prov__submissions *list)
{
    free((void *)list->items);
    *list = (prov__submissions){0};
}
