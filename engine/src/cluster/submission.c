#include "cluster/submission.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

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

int prov__submission_resume(prov__submission **out, prov_process *process)
{
    int rc;

    if ((rc = open_submission(out, process, prov_node_computer(process->node))) < 0)
        return rc;
    return prov__submission_load(*out);
}

void prov__submission_free(prov__submission *submission)
{
    if (!submission)
        return;

    prov__discard(submission->fetched);
    prov__site_close(&submission->site);
    prov__buffer_clear(&submission->script);
    prov__strings_clear(&submission->remote_copies);
    json_decref(submission->request);
    free(submission->folder);
    free(submission->job_id);
    free(submission->former_store);
    free(submission);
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

int prov__submission_load(prov__submission *submission)
{
    prov_process *process = submission->process;
    json_t *recorded = NULL;
    int rc =
        prov__submission_read(&submission->folder, &submission->job_id, &recorded, process->node);

    /* A runner that repeats the call keeps its own request, as it may want other outputs than the
     * earlier one did. One that resumes the node has only the record to go by. */
    if (recorded && process->resumed && json_object_update(submission->request, recorded) < 0)
        rc = prov__fail_memory();
    if (rc == PROV_OK && recorded)
        rc = follow_store(submission, recorded);

    process->recoverable = rc == PROV_OK && recorded;
    json_decref(recorded);
    return rc;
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
