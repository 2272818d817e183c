/* The state of one make: which steps are wanted, and how far each has come. Nothing here takes a
 * lock. run/survey.c and run/scheduler.h say how their threads share it. */
#ifndef PROV__PIPELINE_MAKE_STATE_H
#define PROV__PIPELINE_MAKE_STATE_H

#include "identity/memo.h"
#include "pipeline/plan/reorder.h"
#include "pipeline/plan/writes.h"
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
    bool is_new;           /* as in prov_step_report */
    prov__ids outputs;     /* the nodes of its outputs */

    /* The index of the first step of its rule. That one counts the rule's wanted steps which are not
     * among the make's `done`. */
    size_t first_of_rule;
    int64_t left_of_rule;

    /* Its temporary files that are not on disk, as they would be if they were made again. */
    prov__tree deleted_temporaries;

    /* What is known of its runs. */
    int64_t source;        /* the id of the valid result that it was last found to have, or 0 */
    bool lacks_name;       /* that is up to date, but not under the step's name and values */
    bool was_renamed;      /* this make has given it a clone that has those */
    int64_t record;        /* the id of its result or its run in this make, if that has a record */
    int64_t reported_node; /* the one that its last report named, or 0 */
    int64_t footprint_record;  /* the last one that the footprint has from, which may be older */
    prov__footprint footprint; /* within the project; it changes only between rounds */
    bool history_consulted;    /* the last run with its name has been looked for */
    bool takes_found_output;   /* it declares an input that another step was seen to write */
    const char *awaited_input; /* a missing one that it declares, which a watched step may write */
    bool has_logs;             /* its result shows that it only added to some file */
    prov__strings overlooked;  /* the files that its result does without, as side files */
    char *not_watched;         /* why its result was not watched in full, or NULL */
    char *accepted;            /* the accepted edit that its result rests on, or NULL */

    /* For telling whether it must be taken up again: see run/rounds.h. */
    int64_t began_at;              /* the make's clock when it last read its inputs */
    int64_t changed_at;            /* and just after it last ran or was restored; else 0 */
    int64_t changed_before;        /* what `changed_at` was until then */
    size_t known_needs;            /* how many steps it was known to need when it began */
    prov_step_state earlier_state; /* how it ended before it was made pending again */
    char *doubt;                   /* why that may not stand, or NULL */
    bool is_spoiled;               /* its last run may have read another step's scratch file */
    char *must_run;     /* why no result may serve it when it is next taken up, or NULL */
    char *held_failure; /* its message, if it failed and may have run too early */
} prov__progress;

typedef struct prov__make {
    const prov_pipeline *declared; /* the caller's */
    const prov_pipeline *pipeline; /* that, or else `reordered` */
    prov_make_options options;
    prov__progress *progress; /* for each step */
    prov__memo memo;
    char *real_path; /* of the pipeline's file */
    int64_t done;    /* how many steps have been reported as ended */
    int64_t total;   /* how many are wanted */
    int64_t clock;   /* how many times a step has run or was restored */

    /* The keys are the rules whose points do not start, as one of them has failed. */
    json_t *halted_rules;

    /* What run/learn.h has found. The keys of the objects are absolute paths. */
    prov_pipeline *reordered;
    prov__writes writes;
    json_t *shared_files; /* those that several steps write */
    json_t *side_files;   /* those of them that a step may do without: see command/in_pipeline.h */
    char *refusal;        /* why the files cannot be trusted although the steps succeed, or NULL */
} prov__make;

/* Marks the steps that the options ask for. Clear `make` even after a failure. */
int prov__make_begin(prov__make *make, const prov_pipeline *pipeline,
                     const prov_make_options *options);

/* Frees what it holds. */
void prov__make_clear(prov__make *make);

/* Marks the steps that the wanted ones need. */
void prov__make_want_needed(prov__make *make);

/* Whether a step that ended so has its outputs in place. */
bool prov__state_is_done(prov_step_state state);

/* A step that this one needs, and that has changed files since this one began; or NULL. */
const prov__step *prov__make_find_changed_need(const prov__make *make, size_t index);

/* Keeps the other points of a step's sweep from starting, unless the make is to keep going. */
int prov__make_halt_rule(prov__make *make, size_t index);
bool prov__make_is_halted(const prov__make *make, size_t index);

/* Whether a step is wanted, and nothing has become of it yet. */
bool prov__make_is_pending(const prov__make *make, size_t index);

/* The computer that a step runs on, or NULL for this machine. */
const char *prov__step_computer(const prov__make *make, size_t index);

/* Whether a step declares no output, and the pipeline's file lets it be watched. */
bool prov__step_leaves_outputs_open(const prov__make *make, size_t index);

/* A path as messages give it: relative to the pipeline's folder, if it lies there. */
const char *prov__make_shown(const prov__make *make, const char *path);

/* Tells the caller of a step. `message` and `node` may be NULL. */
void prov__make_report(prov__make *make, size_t index, prov_step_state state, const char *message,
                       const prov_node *node);

/* Has a store handle use `memo`, and returns the one that it had, to be put back. */
prov__memo *prov__make_swap_memo(prov_store *store, prov__memo *memo);

/* Between these two the caller runs no step, so what the handle finds out about programs, folders
 * and files stays true, and is found only once. */
void prov__make_keep_findings(prov_store *store);
void prov__make_drop_findings(prov_store *store);

/* Opens a handle like `first` for another thread, with the callbacks of `options` and the make's
 * memo. Close it even after a failure. */
int prov__make_open_store(prov_store **out, prov__make *make, const prov_store *first,
                          prov_store_options options);

#endif
