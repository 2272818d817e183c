/* What the threads of a make share while steps run, and the locks that guard it.
 *
 * Each worker thread has a store handle of its own, and runs one step at a time on this machine.
 * The calling thread uses the caller's handle, and starts and polls all the jobs on computers.
 *
 * A thread that holds one of these locks may take only those below it:
 *
 *     remake_lock     held while deleted temporary files are made again, which runs whole steps
 *     prepare_lock    held while a step's command is built and its inputs are read
 *     state_lock      held briefly, to take a step from a queue or to note its end
 *     callbacks.lock  held during each call to the caller's code
 *
 * A step's `outputs` belong to the thread that has taken the step. Once it has ended, they change
 * only under remake_lock. */
#ifndef PROV__PIPELINE_RUN_SCHEDULER_H
#define PROV__PIPELINE_RUN_SCHEDULER_H

#include <pthread.h>

#include "base/error.h"
#include "pipeline/make_state.h"
#include "pipeline/run/callbacks.h"

/* Steps whose needs are all done, in the order in which they became ready. */
typedef struct prov__queue {
    prov__ids steps;
    size_t next;  /* the first that no thread has taken */
    size_t asked; /* the first that the remotes have not been asked about */
} prov__queue;

typedef struct prov__scheduler {
    /* These do not change while the threads run. */
    prov__make *make;
    prov_process *workflow;
    prov_store *store; /* the caller's handle */
    bool live_output;  /* one step runs at a time, so what it prints is passed on as it comes */
    bool has_remotes;

    /* Keeps two steps that lack the same temporary file from both making it. */
    pthread_mutex_t remake_lock;

    /* One step is prepared at a time, so that a file which many take is read once. It guards the
     * field below, and each step's `deleted_temporaries`. Those of a step that has ended change
     * only under remake_lock too, so either lock is enough to read them. */
    pthread_mutex_t prepare_lock;
    const char *irreproducible; /* a step whose temporary files came back different */

    /* Guards the fields down to `error`, the make's `clock` and `halted_rules`, and each step's `state`, `unmet` and `changed_at`. */
    pthread_mutex_t state_lock;
    pthread_cond_t step_ended;
    prov__queue local;       /* for the workers */
    prov__queue on_computer; /* for the calling thread */
    size_t running;          /* steps that were taken and have not ended */
    size_t failed;
    size_t held;   /* steps that failed, and may have run too early */
    bool stopping; /* no more steps are taken */
    bool interrupted;
    prov__failure error; /* of the scheduler itself, and not of a step */

    prov__callbacks callbacks;
} prov__scheduler;

#endif
