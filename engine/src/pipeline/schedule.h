/* Running steps as they become ready. Each worker thread has a store handle of its own and runs one
 * command at a time; the calling thread attends all the jobs on computers.
 *
 * Locks are taken in this order: waking, preparing, guard, speaking. */
#ifndef PROV__PIPELINE_SCHEDULE_H
#define PROV__PIPELINE_SCHEDULE_H

#include "pipeline/pipeline.h"

typedef struct prov__queue {
    prov__ids steps;
    size_t next;
    size_t asked; /* up to where the remotes were asked about them */
} prov__queue;

typedef struct prov__scheduling {
    prov__make *make;
    prov_process *workflow;
    pthread_mutex_t waking;    /* of dormant files */
    pthread_mutex_t preparing; /* one step at a time, so that a shared file is read once */
    pthread_mutex_t guard;     /* of the fields below, and of each step's state */
    pthread_mutex_t speaking;  /* to the caller */
    pthread_cond_t changed;
    prov__queue here, there;
    size_t busy, failed, detached;
    bool live; /* output is passed on as it comes */
    bool stopping, interrupted, has_remotes;
    prov__failure error;
    const char
        *irreproducible; /* a step whose temporary files came back different; under `preparing` */
    prov__core voice;    /* the caller's own callbacks */
} prov__scheduling;

/* ---- turn.c ---- */

void prov__schedule_report(prov__scheduling *s, size_t index, prov_step_state state,
                           const char *message);
void prov__schedule_notice(const char *message, void *context);
void prov__schedule_progress(const char *path, int64_t done, int64_t total, void *context);
/* Reports a step that has ended with `rc`, and frees its process. */
prov_step_state prov__turn_conclude(prov__scheduling *s, size_t index, prov_process *process,
                                    int rc);
/* Gives a command that is ready to run; or, with `unless_current`, 1 if there is no need. */
int prov__turn_prepare(prov_process **out, prov__scheduling *s, size_t index, prov_store *store,
                       bool unless_current);
/* Takes a command's first step, which is its only one unless it is a job. If it must really run,
 * the dormant files that it takes are brought back first. */
int prov__turn_start(prov_process **process, prov__scheduling *s, size_t index, prov_store *store,
                     int rc, bool waking);

#endif
