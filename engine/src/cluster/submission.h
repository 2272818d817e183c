/* A submission is the part of a process that happens on a computer: what is sent, how far the job
 * has come, and what came back. Plugin jobs and commands both use it. Its owner fills it in,
 * advance.h takes it through its steps, and outcome.h judges the result. */
#ifndef PROV__CLUSTER_SUBMISSION_H
#define PROV__CLUSTER_SUBMISSION_H

#include "base/buffer.h"
#include "cluster/dispatch_table.h"
#include "cluster/fetch_group.h"
#include "cluster/site.h"
#include "cluster/submission_table.h"
#include "process/process.h"
#include "tree/tree.h"

/* The `status` of a job that has written no status file. */
#define PROV__NO_STATUS (-1)

typedef enum prov__fetch_mode {
    PROV__FETCH_IF_COMPLETE, /* only if all that the job's status file counts is visible */
    PROV__FETCH_AS_IS        /* whatever is there, which may be nothing */
} prov__fetch_mode;

/* What jobs with equal options have learnt of how much their scheduler takes. */
typedef struct prov__pace {
    int64_t next_attempt; /* the prov__elapsed() before which they are not submitted */
    size_t array_limit;   /* the most tasks that an array may ever have; 0 until that is known */
    size_t tasks_max;     /* the most that there may be room for now; 0 for any number */
    bool reported_full;   /* the user has been told that there is no room */
} prov__pace;

typedef struct prov__submission {
    prov_process *process; /* whose state holds it */
    prov_site site;

    /* What to send. */
    const prov__tree *files;
    const char *prefix; /* their folder within the job's; "" for that itself */
    prov__buffer script;
    prov__strings remote_copies; /* pairs: a folder on the computer, then the name of its copy */

    /* All that a later runner needs to collect the job. Its owner may add members of its own.
     *   store     the path of the store that it was submitted from
     *   fetch     shell words that name the results
     *   follow    true if links among the results are followed
     *   probe     the programs and files that were asked about
     *   absent_programs  guesses that needed no asking, as they were not on PATH
     *   identity  what the computer said of them before the job */
    json_t *request;

    /* Once it is enlisted with its store handle. */
    json_t *options; /* NULL until then */
    struct prov__submission *earlier;
    struct prov__submission *later;
    prov__failure failure; /* that it met while another submission took it along */

    /* How far it has come. */
    char *folder; /* on the computer; NULL until it is uploaded */
    prov__seat seat;
    prov__pace pace;
    char *job_id; /* the scheduler's, of its task; NULL until it is submitted */
    prov__job_news news;
    bool reported_busy;  /* the user has been told that the scheduler does not answer */
    bool reported_stuck; /* or that the job cannot start */
    bool reported_late;  /* or that its files are waited for */

    /* How its results are fetched. */
    prov__fetch_mode fetch_mode;
    int64_t next_fetch;    /* the prov__elapsed() before which they are not tried again */
    bool is_counted_there; /* only the computer can tell whether they are complete */
    bool travels_alone;    /* a transfer along with others has failed */
    bool keeps_inputs;     /* the job may have to run again */

    /* If the store was moved or copied after the job was submitted. */
    char *former_store; /* where it was; else NULL */
    bool is_borrowed;   /* this is a copy, and the original still needs the job's folder */

    /* What came back. */
    char *fetched;           /* a local scratch folder with the results */
    prov_job_state state;    /* the last that the scheduler gave */
    int status;              /* from the status file, or PROV__NO_STATUS */
    int64_t took;            /* the duration in the status file, or 0 */
    bool incomplete;         /* the wait for the results to become visible ran out */
    bool pack_lacked_memory; /* some job of its pack ran out of memory */
    prov__fetch_group *group;
    char message[256]; /* holds the message of a failed ending */
} prov__submission;

/* A list that borrows its submissions. It starts zeroed. */
typedef struct prov__submissions {
    prov__submission **items;
    size_t count, capacity;
} prov__submissions;

/* The `background_work` of every kind of process that has a submission. */
extern const prov__background_work prov__submission_work;

/* Makes the submission of an unstored process. Its node is tied to the computer, and gets its
 * default options. Free *out even after a failure. */
int prov__submission_new(prov__submission **out, prov_process *process, const char *computer);

/* Makes that of a resumed process, from the record of its job. Free *out even after a failure. */
int prov__submission_resume(prov__submission **out, prov_process *process);

/* Accepts NULL. */
void prov__submission_free(prov__submission *submission);

/* Takes up the job that an earlier runner uploaded for this stored node, if there is one, and lets
 * prov__submissions_gather() find the submission. */
int prov__submission_enlist(prov__submission *submission);

/* Whether it is in a bundle that has a folder of its own. */
bool prov__submission_shares_bundle(const prov__submission *submission);

/* Its folder is a root, which was the work folder when it was uploaded and ends in a slash, and
 * then this subfolder, such as "ab/UUID". It points into `folder`. */
const char *prov__submission_subfolder(const prov__submission *submission);

/* Sets the node's attribute `outcome`, in memory, to this step and what is known of the job. */
int prov__submission_note_step(prov__submission *submission, const char *step);

/* ---- Lists ---- */

typedef bool prov__submission_test(const prov__submission *other, const prov__submission *model);

bool prov__submission_is_in_bundle_of(const prov__submission *other, const prov__submission *model);

/* Appends those that pass the test, in the order of their enlisting, among the submissions that the
 * handle of `model` is running on the same computer and that have not failed. */
int prov__submissions_gather(prov__submissions *out, const prov__submission *model,
                             prov__submission_test *test);

int prov__submissions_add(prov__submissions *list, prov__submission *submission);

/* If `rc` is a failure, it becomes that of each one. */
void prov__submissions_fail(const prov__submissions *list, int rc);

/* Whether the next job would meet the same failure. */
bool prov__failure_is_general(int rc);

/* If `rc` is such a failure, it becomes that of all the handle's jobs on the computer. Each would
 * otherwise wait out its own retries, or be refused its own login. Returns `rc`. */
int prov__submission_share_failure(const prov__submission *submission, int rc);

void prov__submissions_drop_failed(prov__submissions *list);
void prov__submissions_clear(prov__submissions *list);

#endif
