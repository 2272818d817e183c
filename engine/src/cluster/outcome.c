#include "cluster/outcome.h"

#include <stdio.h>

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

/* Why the results may not be served from the cache; NULL if they may. */
static int find_doubt(const char **out, const prov__ending *ending, prov__submission *submission)
{
    bool changed;
    int rc;

    if (ending->status != 0) {
        *out = submission->message;
        return PROV_OK;
    }
    if (submission->incomplete) {
        *out = "some of its files never became visible on the computer";
        return PROV_OK;
    }

    if ((rc = prov__probe_changed(&changed, submission)) < 0)
        return rc;
    *out = changed ? "a program or file on the computer changed while it ran" : NULL;
    return PROV_OK;
}

int prov__submission_judge(prov__ending *ending, prov__submission *submission)
{
    const char *doubt;
    int rc;

    ending->duration = submission->took;
    check_ran_to_end(ending, submission);
    if ((rc = find_doubt(&doubt, ending, submission)) < 0)
        return rc;
    if ((rc = prov__submission_note_step(submission, "done")) < 0)
        return rc;

    if (!doubt)
        return PROV_OK;
    return prov__node_put(submission->process->node, "not_cached", prov_json_from_bytes(doubt));
}
