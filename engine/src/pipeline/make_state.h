/* The state of one make: which steps are wanted, and how far each has come. Nothing here takes a
 * lock. run/survey.c and run/scheduler.h say how their threads share it. */
#ifndef PROV__PIPELINE_MAKE_STATE_H
#define PROV__PIPELINE_MAKE_STATE_H

#include "identity/memo.h"
#include "pipeline/types.h"
#include "tree/tree.h"

#define PROV__STEP_UNDECIDED ((prov_step_state)0)

/* A step during one make. */
typedef struct prov__progress {
    prov_step_state state; /* PROV__STEP_UNDECIDED at first */
    bool named;            /* the caller asked for it by name */
    bool wanted;           /* it was asked for, or a wanted step needs it */
    bool surveyed;         /* the survey has finished with it */
    bool counted;          /* it is among the make's `done` */
    bool affected;         /* prov_pipeline_affected() has listed it */
    size_t unmet;          /* how many of the steps that it needs are not done */
    prov__ids outputs;     /* the nodes of its outputs */

    /* Its temporary files that are not on disk, as they would be if they were made again. */
    prov__tree deleted_temporaries;
} prov__progress;

typedef struct prov__make {
    const prov_pipeline *pipeline;
    prov_make_options options;
    prov__progress *progress; /* for each step */
    prov__memo memo;
    char *real_path; /* of the pipeline's file */
    int64_t done;    /* how many steps have been reported as ended */
    int64_t total;   /* how many are wanted */
} prov__make;

/* Marks the steps that the options ask for. Clear `make` even after a failure. */
int prov__make_begin(prov__make *make, const prov_pipeline *pipeline,
                     const prov_make_options *options);

/* Frees what it holds. */
void prov__make_clear(prov__make *make);

/* Whether a step is wanted, and nothing has become of it yet. */
bool prov__make_is_pending(const prov__make *make, size_t index);

/* The computer that a step runs on, or NULL for this machine. */
const char *prov__step_computer(const prov__make *make, size_t index);

/* Tells the caller of a step. `message` and `node` may be NULL. */
void prov__make_report(prov__make *make, size_t index, prov_step_state state, const char *message,
                       const prov_node *node);

/* Has a store handle use `memo`, and returns the one that it had, to be put back. */
prov__memo *prov__make_swap_memo(prov_store *store, prov__memo *memo);

/* Opens a handle like `first` for another thread, with the callbacks of `options` and the make's
 * memo. Close it even after a failure. */
int prov__make_open_store(prov_store **out, prov__make *make, const prov_store *first,
                          prov_store_options options);

#endif
