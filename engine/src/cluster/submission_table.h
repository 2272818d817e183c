/* The table `submission`, which has a row for each unfinished process with work on a computer.
 *
 * A row is added when the computer has room for the job. It gets its `request` once the files are
 * uploaded, and its `job` once the scheduler has given an id. Polls then keep its `state` current,
 * and it is removed when the node is sealed. */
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
} prov__job_news;

/* The name that users see, such as "queued". */
const char *prov__job_state_name(prov_job_state state);

/* ---- Writing, each inside a write transaction ---- */

/* Gives the node a fresh row, for a job that is to run in `folder`. */
int prov__submission_insert(const prov_site *site, const prov_node *node, const char *folder);

/* Records the request, as JSON text, and the scheduler's id, which is NULL until it is known. */
int prov__submission_update(const prov_node *node, const char *request, const char *job_id);

/* Records that the job's folder has moved, and forgets what polls made of the old one. */
int prov__submission_set_folder(const prov_node *node, const char *folder);

/* Records what a poll said of the job in `folder`. */
int prov__submission_set_state(prov_store *store, const char *folder, prov_job_state state);

/* Makes the row of `orphan` that of `heir`. */
int prov__submission_pass_on(const prov_node *heir, const prov_node *orphan);

/* Removes the node's row. Belongs in the transaction that seals the node. */
int prov__submission_forget(prov_node *node);

/* ---- Reading one node's row ---- */

/* Whether the node has a job whose files are uploaded. */
int prov__submission_is_uploaded(bool *out, const prov_node *node);

/* Reads the row of such a job into outputs that start as NULL, and stay so if there is none.
 * `request` may itself be NULL. Free the outputs even after a failure. */
int prov__submission_read(char **folder, char **job_id, json_t **request, const prov_node *node);

/* The state is PROV_JOB_NO_NEWS if the node has no row. */
int prov__submission_news(prov__job_news *out, const prov_node *node);

/* {id, folder, state}, or JSON null if the node has no row. */
int prov__submission_describe(json_t **out, const prov_node *node);

/* ---- Reading across rows ---- */

/* Appends the folders and ids of the computer's jobs whose state may still change. */
int prov__submissions_to_poll(prov__strings *folders, prov__strings *job_ids,
                              const prov_site *site);

/* How many of the computer's jobs are being submitted, are queued or are running. */
int prov__submissions_count_active(int64_t *out, const prov_site *site);

/* Appends the id of one node for each computer that has jobs. */
int prov__submissions_one_per_computer(prov__ids *out, prov_store *store);

#endif
