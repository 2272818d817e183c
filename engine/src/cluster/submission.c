#include "cluster/submission.h"

#include <stdlib.h>

#include "base/error.h"
#include "cluster/options.h"
#include "cluster/submission_table.h"
#include "file/files.h"
#include "value/value.h"

int prov__submission_new(prov_process *process, const char *computer)
{
    prov__submission *submission = calloc(1, sizeof *submission);
    int rc;

    process->submission = submission;
    if (!submission)
        return prov__fail_memory();

    submission->prefix = "";
    submission->status = PROV__NO_STATUS;
    submission->request = json_pack("{s[] s[]}", "fetch", "probe");
    if (!submission->request)
        return prov__fail_memory();
    if ((rc = prov__site_open(&submission->site, process->store, computer)) < 0)
        return rc;

    /* A stored node is being resumed, and has its computer and options already. */
    if (process->node->id)
        return PROV_OK;
    if ((rc = prov_node_set_computer(process->node, computer)) < 0)
        return rc;
    return prov__options_settle(process->node, &submission->site);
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
    free(submission);
}

int prov__submission_load(prov_process *process)
{
    prov__submission *submission = process->submission;
    json_t *recorded = NULL;
    int rc =
        prov__submission_read(&submission->folder, &submission->job_id, &recorded, process->node);

    /* A runner that repeats the call keeps its own request, as it may want other outputs than the
     * earlier one did. One that resumes the node has only the record to go by. */
    if (recorded && process->resumed && json_object_update(submission->request, recorded) < 0)
        rc = prov__fail_memory();

    process->recoverable = rc == PROV_OK && recorded;
    json_decref(recorded);
    return rc;
}

int prov__submission_note_step(prov_process *process, const char *step)
{
    const prov__submission *submission = process->submission;
    json_t *folder = prov_json_from_bytes(submission->folder);
    json_t *job_id = prov__value_text(submission->job_id);
    const char *state = NULL;

    if (submission->state != PROV_JOB_NO_NEWS)
        state = prov__job_state_name(submission->state);

    json_t *outcome = json_pack("{ss so so ss*}", "step", step, "folder", folder, "id", job_id,
                                "scheduler_state", state);
    return prov__node_put(process->node, "outcome", outcome);
}
