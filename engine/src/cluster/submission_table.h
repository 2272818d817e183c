/* The table `submission`, which has a row for each unfinished process with work on a computer.
 *
 * A row is added once the job's files are uploaded, and gets its `job` once the scheduler has given
 * an id. Polls then keep its `state` current, and it is removed when the node is sealed. Its row in
 * `dispatch` comes and goes with it. */
#ifndef PROV__CLUSTER_SUBMISSION_TABLE_H
#define PROV__CLUSTER_SUBMISSION_TABLE_H

#include "base/buffer.h"
#include "base/strings.h"
#include "cluster/site.h"
#include "db/db.h"

/* What the polls so far have said of a job. */
typedef struct prov__job_news {
    prov_job_state state;
    int64_t since; /* when that state was first seen */
    int64_t polls; /* how many in a row have reported it */
    char reason[PROV_JOB_REASON_SIZE];
    bool is_stuck;    /* waiting alone will not start it */
    bool is_unwanted; /* it is being killed, or has no row any more */
} prov__job_news;

/* The name that users see, such as "queued". */
const char *prov__job_state_name(prov_job_state state);

/* ---- Writing, each inside a write transaction ---- */

/* Gives the node a fresh row, for a job whose files are in `folder`. `request` is JSON text. */
int prov__submission_insert(const prov_site *site, const prov_node *node, const char *folder,
                            const char *request);

/* Records that this user has submitted a bundle. Each of its jobs gets the id of its task. */
int prov__submissions_set_id(prov_store *store, const char *bundle, const char *id);

/* Takes the job out of a bundle that has ended, so that it can be submitted again. */
int prov__submission_restart(const prov_node *node);

/* Records that the job's folder has moved, and forgets what polls made of the old one. */
int prov__submission_set_folder(const prov_node *node, const char *folder);

/* Records what a poll said of the jobs in the task with this id. */
int prov__submissions_set_report(prov_store *store, const char *bundle, const char *id,
                                 const prov_job_report *report);

/* Makes the row of `orphan` that of `heir`. */
int prov__submission_pass_on(const prov_node *heir, const prov_node *orphan);

/* Removes the node's row. Belongs in the transaction that seals the node. */
int prov__submission_forget(prov_node *node);

/* ---- Reading one node's row ---- */

/* Whether the node has a job whose files are uploaded. */
int prov__submission_is_uploaded(bool *out, const prov_node *node);

/* Reads the row of such a job into outputs that start as NULL, and stay so if there is none.
 * Free the outputs even after a failure. */
int prov__submission_read(char **folder, json_t **request, const prov_node *node);

/* The state is PROV_JOB_NO_NEWS if the node has no row. */
int prov__submission_news(prov__job_news *out, const prov_node *node);

/* {id, folder, state, reason, stuck}, or JSON null if the node has no row. */
int prov__submission_describe(json_t **out, const prov_node *node);

/* ---- Reading across rows ---- */

/* Appends the bundles and ids of the tasks on the computer whose state may still change, and that
 * this user has submitted or waited for. */
int prov__submissions_to_poll(prov__strings *bundles, prov__strings *ids, const prov_site *site);

/* How many of this user's bundles on the computer are being submitted, are queued or are running.
 * With `by_task`, each task of an array counts. */
int prov__submissions_count_active(int64_t *out, const prov_site *site, bool by_task);

/* Appends the id of one node for each computer that has jobs. */
int prov__submissions_one_per_computer(prov__ids *out, prov_store *store);

#endif
