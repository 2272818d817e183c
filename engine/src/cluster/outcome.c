#include "cluster/outcome.h"

#include <stdio.h>
#include <stdlib.h>

#include "cluster/probe.h"
#include "cluster/submission.h"
#include "node/attributes.h"

static void end_with_failure(prov__ending *ending, prov__submission *submission, int status,
                             const char *what_happened)
{
    snprintf(submission->message, sizeof submission->message, "job %.40s on '%.60s' %s",
             submission->job_id, submission->site.name, what_happened);
    ending->status = status;
    ending->message = submission->message;
}

/* The scheduler's reason comes first, as it explains a status file that is missing. */
static void check_ran_to_end(prov__ending *ending, prov__submission *submission)
{
    prov_job_state state = submission->state;

    if (state == PROV_JOB_OUT_OF_MEMORY)
        end_with_failure(ending, submission, PROV__EXIT_OUT_OF_MEMORY,
                         "ran out of memory; raise the option 'memory'");
    else if (state == PROV_JOB_TIME_LIMIT)
        end_with_failure(ending, submission, PROV__EXIT_TIME_LIMIT,
                         "reached its time limit; raise the option 'time_limit'");
    else if (state == PROV_JOB_NODE_FAILURE)
        end_with_failure(ending, submission, PROV__EXIT_NODE_FAILURE,
                         "was ended by a node failure or by preemption; run it again");
    else if (state == PROV_JOB_CANCELLED)
        end_with_failure(ending, submission, PROV__EXIT_CANCELLED, "was cancelled");
    else if (submission->status == PROV__NO_STATUS)
        end_with_failure(ending, submission, PROV__EXIT_JOB_LOST,
                         "is lost: it ended without writing its result");
    else if (state == PROV_JOB_FAILED && submission->status == 0)
        end_with_failure(ending, submission, PROV__EXIT_JOB_LOST,
                         "reported success, but the scheduler says that it failed");
}

/* Why the results may not be served from the cache; NULL if they may. The caller frees it. */
static int find_doubt(char **out, const prov__ending *ending, prov__submission *submission)
{
    bool changed;
    int rc;

    if (ending->status != 0)
        return prov__string_set(out, submission->message);
    if (submission->incomplete)
        return prov__string_set(out, "some of its files never became visible on the computer");
    if (submission->pack_lacked_memory)
        return prov__string_set(out, "its pack ran out of memory, and a part of it may have been "
                                     "killed; raise the option 'memory'");

    if ((rc = prov__probe_unconfirmed(out, submission)) < 0 || *out)
        return rc;
    if ((rc = prov__probe_changed(&changed, submission)) < 0)
        return prov__submission_share_failure(submission, rc);
    if (!changed)
        return PROV_OK;
    return prov__string_set(out, "a program or file on the computer changed while it ran");
}

int prov__submission_judge(prov__ending *ending, prov__submission *submission)
{
    char *doubt = NULL;
    int rc;

    ending->duration = submission->took;
    check_ran_to_end(ending, submission);
    if ((rc = find_doubt(&doubt, ending, submission)) < 0)
        goto done;
    if ((rc = prov__submission_note_step(submission, "done")) < 0)
        goto done;
    if (doubt)
        rc = prov__node_put(submission->process->node, "not_cached", prov_json_from_bytes(doubt));

done:
    free(doubt);
    return rc;
}
