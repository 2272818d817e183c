#include "cluster/advance.h"

#include <inttypes.h>

#include "base/error.h"
#include "cluster/bundle.h"
#include "cluster/collect.h"
#include "cluster/dispatch.h"
#include "cluster/fetch_group.h"
#include "cluster/queue.h"
#include "store/interruption.h"

/* A scheduler that is busy is waited out. A computer that cannot be reached is an error. */
static int poll_queue(prov__submission *submission)
{
    int rc = prov__queue_poll(&submission->site);

    if (rc != PROV_EBUSY)
        return prov__submission_share_failure(submission, rc);
    if (!submission->reported_busy)
        prov__notice(&submission->site.store->core, "%s; still waiting", prov_error_message());
    submission->reported_busy = true;
    return PROV_OK;
}

/* After Ctrl-C, nothing more is sent. What is on the computer already is left for another runner. */
static int check_not_interrupted(const prov__submission *submission)
{
    int rc = prov__interruption_check(&submission->site.store->core);

    if (rc < 0 && submission->folder)
        return prov__fail(PROV_EPENDING, "node %" PRId64 " is yet to be submitted on '%s'",
                          submission->process->node->id, submission->site.name);
    return rc;
}

static int submit_if_room(prov__submission *submission)
{
    int rc;

    if ((rc = check_not_interrupted(submission)) < 0)
        return rc;
    if ((rc = prov__dispatch(submission)) < 0)
        return rc;
    if ((rc = prov__failure_raise(&submission->failure)) < 0)
        return rc;

    /* Only a poll can show that other jobs have ended, and so made room. */
    return submission->job_id ? PROV_OK : poll_queue(submission);
}

static int collect_if_ended(prov__submission *submission)
{
    int rc;

    if ((rc = poll_queue(submission)) < 0)
        return rc;
    if ((rc = prov__collect(submission)) < 0)
        return rc;
    return prov__failure_raise(&submission->failure);
}

static int take_step(prov__submission *submission)
{
    if (submission->failure.code < 0)
        return prov__failure_raise(&submission->failure);
    if (submission->fetched)
        return PROV_OK;
    return submission->job_id ? collect_if_ended(submission) : submit_if_room(submission);
}

int prov__submission_advance(bool *fetched, prov__submission *submission)
{
    int rc;

    *fetched = false;
    if (!submission->options)
        return prov__submission_enlist(submission);
    if ((rc = take_step(submission)) < 0)
        return rc;

    *fetched = submission->fetched != NULL;
    if (submission->process->detached && submission->job_id && !*fetched)
        return prov__fail(PROV_EPENDING, "node %" PRId64 " is job %s on '%s'",
                          submission->process->node->id, submission->job_id, submission->site.name);
    return PROV_OK;
}

void prov__submission_end(prov__submission *submission)
{
    prov__failure message = {0};

    if (!submission || !submission->options)
        return;

    prov__failure_keep(&message, PROV_EFAILED);
    prov__fetch_group_leave(submission->group, &submission->site);
    submission->group = NULL;
    if (submission->process->node->sealed && prov__submission_shares_bundle(submission) &&
        !submission->is_borrowed)
        prov__bundle_remove_if_unused(&submission->site, submission->seat.bundle);
    (void)prov__failure_raise(&message);
}
