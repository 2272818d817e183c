/* Calling the caller's callbacks from many threads, one call at a time. Each function here takes
 * and releases the lock itself, and takes no other lock of the scheduler meanwhile. */
#ifndef PROV__PIPELINE_RUN_CALLBACKS_H
#define PROV__PIPELINE_RUN_CALLBACKS_H

#include <pthread.h>

#include "pipeline/make_state.h"

typedef struct prov__callbacks {
    pthread_mutex_t lock; /* also guards the make's `done`, and each step's `counted` */
    prov__make *make;

    /* What the caller's store handle had before it was redirected. */
    void (*notice)(const char *message, void *context);
    void (*progress)(const char *path, int64_t done, int64_t total, void *context);
    void *context;
} prov__callbacks;

/* Sends the notices and progress of the caller's handle through the lock. */
void prov__callbacks_redirect(prov__callbacks *callbacks, prov_store *store);

/* Undoes that, once the other threads have ended. */
void prov__callbacks_restore(const prov__callbacks *callbacks, prov_store *store);

/* Options for another thread's handle, whose notices and progress go the same way. */
prov_store_options prov__callbacks_store_options(prov__callbacks *callbacks);

/* Reports a step that has no calculation to show. */
void prov__callbacks_report(prov__callbacks *callbacks, size_t index, prov_step_state state);

typedef struct prov__step_ending {
    size_t index;
    prov_step_state state;
    const char *message;
    const prov_node *node;
    prov_node *stdout_node; /* to be passed on, or NULL */
    prov_node *stderr_node; /* likewise */
} prov__step_ending;

/* Passes on what a step printed and then reports it, with no other call in between. `store` is the
 * handle that its nodes belong to. */
void prov__callbacks_report_ending(prov__callbacks *callbacks, const prov__step_ending *ending,
                                   prov_store *store);

#endif
