/* The table `dispatch`, which says for each row of `submission` how its job was given to the
 * scheduler, and whose it is. Every function that writes belongs inside a write transaction. */
#ifndef PROV__CLUSTER_DISPATCH_TABLE_H
#define PROV__CLUSTER_DISPATCH_TABLE_H

#include <prov/plugin.h>

#include "base/strings.h"
#include "db/db.h"

/* A job's place in a bundle. */
typedef struct prov__seat {
    char *bundle;  /* its folder; NULL while the job is in none */
    int64_t tasks; /* how many it has */
    int64_t task;  /* the one that runs this job */
    int64_t lanes; /* how many jobs that task runs at once; 0 if it is no pack */
    int64_t turn;  /* how many jobs start before this one in that task */
} prov__seat;

/* The id by which these tables know the user. */
int64_t prov__dispatch_user(void);

/* ---- One job ---- */

/* Gives the node a fresh row, as this user's job that is in no bundle. */
int prov__dispatch_insert(const prov_node *node);

/* Replaces the seat and the id by those on record. Both are empty if the node has no row. */
int prov__dispatch_read(prov__seat *seat, char **job_id, const prov_node *node);

/* Puts the job into a bundle. */
int prov__dispatch_seat(const prov_node *node, const prov__seat *seat);

/* If the job is a bundle by itself, records that its folder is about to move. */
int prov__dispatch_move(const prov_node *node, const char *folder);

/* Has this user's polls ask about the job, if they do not. Makes its own transaction. */
int prov__dispatch_follow(const prov_node *node);

/* ---- Killing ---- */

/* Records that a runner is stopping the job. */
int prov__dispatch_set_killer(prov_store *store, int64_t node_id, int64_t runner);

/* Records that it is stopping none any more. */
int prov__dispatch_forget_killer(prov_store *store, int64_t runner);

/* Appends the id of one node for each computer on which it is stopping jobs. */
int prov__dispatch_killed_per_computer(prov__ids *out, prov_store *store, int64_t runner);

/* ---- One bundle ---- */

/* Appends the folders of a task's jobs, in the order in which they start. */
int prov__dispatch_task_folders(prov__strings *out, prov_store *store, const char *bundle,
                                int64_t task);

int prov__dispatch_bundle_size(int64_t *out, prov_store *store, const char *bundle);
int prov__dispatch_bundle_is_used(bool *out, prov_store *store, const char *bundle);

/* Records that this user has submitted it. */
int prov__dispatch_set_owner(prov_store *store, const char *bundle);

/* Records the reason in what a poll said of its task with this id. */
int prov__dispatch_set_report(prov_store *store, const char *bundle, const char *id,
                              const prov_job_report *report);

/* Records why it cannot be submitted yet. */
int prov__dispatch_set_reason(prov_store *store, const char *bundle, const char *reason);

/* Takes all jobs out of one that the scheduler has refused. */
int prov__dispatch_dissolve(prov_store *store, const char *bundle);

#endif
