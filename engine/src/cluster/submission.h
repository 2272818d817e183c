/* A submission is the part of a process that happens on a computer: what is sent, how far the job
 * has come, and what came back. Plugin jobs and commands both use it. Its owner fills it in,
 * advance.h takes it through its steps, and outcome.h judges the result. */
#ifndef PROV__CLUSTER_SUBMISSION_H
#define PROV__CLUSTER_SUBMISSION_H

#include "base/buffer.h"
#include "cluster/site.h"
#include "process/process.h"
#include "tree/tree.h"

/* The `status` of a job that has written no status file. */
#define PROV__NO_STATUS (-1)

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
     *   identity  what the computer said of them before the job */
    json_t *request;

    /* How far it has come. */
    char *folder;       /* on the computer; NULL until there is room for the job */
    char *job_id;       /* the scheduler's; NULL until it is submitted */
    bool reported_busy; /* the user has been told that the scheduler does not answer */
    int64_t next_fetch; /* the prov__elapsed() before which the results are not tried again */

    /* If the store was moved or copied after the job was submitted. */
    char *former_store; /* where it was; else NULL */
    bool is_borrowed;   /* this is a copy, and the original still needs the job's folder */

    /* What came back. */
    char *fetched;        /* a local scratch folder with the results */
    prov_job_state state; /* the last that the scheduler gave */
    int status;           /* from the status file, or PROV__NO_STATUS */
    int64_t took;         /* the duration in the status file, or 0 */
    bool incomplete;      /* the wait for the results to become visible ran out */
    char message[256];    /* holds the message of a failed ending */
} prov__submission;

/* The `background_work` of every kind of process that has a submission. */
extern const prov__background_work prov__submission_work;

/* Makes the submission of an unstored process. Its node is tied to the computer, and gets its
 * default options. Free *out even after a failure. */
int prov__submission_new(prov__submission **out, prov_process *process, const char *computer);

/* Makes that of a resumed process, from the record of its job. Free *out even after a failure. */
int prov__submission_resume(prov__submission **out, prov_process *process);

/* Accepts NULL. */
void prov__submission_free(prov__submission *submission);

/* Takes up the job that an earlier runner uploaded for this node. `folder` stays NULL if there is
 * none. */
int prov__submission_load(prov__submission *submission);

/* Sets the node's attribute `outcome`, in memory, to this step and what is known of the job. */
int prov__submission_note_step(prov__submission *submission, const char *step);

#endif
