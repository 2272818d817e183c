/* Pipelines: the steps of a prov.json, each of which is a command. docs/pipelines.md has the
 * format.
 *
 *     prov_pipeline_load(&pipeline, "prov.json", NULL, NULL);
 *     prov_pipeline_make(pipeline, store, NULL);
 *     prov_pipeline_free(pipeline); */
#ifndef PROV_PIPELINE_H
#define PROV_PIPELINE_H

#include <prov/command.h>

#define PROV_PIPELINE_STEPS_MAX 100000 /* counting each point of a sweep */

PROV_BEGIN_DECLS

typedef struct prov_pipeline prov_pipeline;

/** Read and check a pipeline; a NULL path means the nearest prov.json upward. `configuration` names
 * one of its configurations, and `values` is a JSON object that overrides its values; both may be
 * NULL.
 * Ownership: free *out with prov_pipeline_free().
 * Errors: PROV_EINVAL (with the file, line and column), PROV_ENOTFOUND, PROV_ELIMIT. Threads: any.
 */
PROV_API int prov_pipeline_load(prov_pipeline **out, const char *path, const char *configuration,
                                const char *values);

/** Ownership: takes `pipeline`. Errors: none. Threads: any, once nothing uses it. */
PROV_API void prov_pipeline_free(prov_pipeline *pipeline);

/** The absolute path of the folder that holds its file.
 * Ownership: borrowed from `pipeline`. Errors: none. Threads: any. */
PROV_API const char *prov_pipeline_folder(const prov_pipeline *pipeline);

/** List the steps, each after those that it needs, as a JSON array. Each has its keys with the
 * values filled in, and its `name`, its `values` and `after`, the names of the steps that it needs.
 * Ownership: free *json with prov_free(). Errors: none of its own. Threads: any. */
PROV_API int prov_pipeline_describe(char **json, const prov_pipeline *pipeline);

typedef enum prov_step_state {
    PROV_STEP_UP_TO_DATE = 1,
    PROV_STEP_RUNNING = 2, /* another report follows */
    PROV_STEP_CACHED = 3,  /* its outputs were restored; in a dry run, they would be */
    PROV_STEP_RAN = 4,     /* in a dry run, it would run */
    PROV_STEP_FAILED = 5,
    PROV_STEP_DETACHED = 6,
    PROV_STEP_WAITING = 7 /* a step that it needs is not done, or the run was stopped */
} prov_step_state;

/* Made only by the library, and may grow at its end. */
typedef struct prov_step_report {
    const char *name;
    const char *message; /* why; may be empty */
    int64_t node;        /* the id of its calculation, or 0 */
    double duration;     /* of its real run, in seconds */
    int64_t done, total; /* steps */
    prov_step_state state;
} prov_step_report;

/** Hears of a step; the report is borrowed for the call. */
typedef void prov_step_fn(const prov_step_report *report, void *context);

enum {
    PROV_MAKE_KEEP_GOING = 1,       /* after a failure, go on with what does not need it */
    PROV_MAKE_DRY_RUN = 2,          /* only report */
    PROV_MAKE_NO_CACHE = 4,         /* run the named steps, or all, even if they have results */
    PROV_MAKE_DETACH = 8,           /* do not wait for jobs */
    PROV_MAKE_FORWARD_SIGNALS = 16, /* as PROV_COMMAND_FORWARD_SIGNALS */
    PROV_MAKE_CACHED_ONLY =
        32 /* restore what has a result, here or on a remote, and leave the rest waiting */
};

typedef struct prov_make_options {
    uint32_t size;
    uint32_t flags; /* PROV_MAKE_* bits */
    const char *const
        *steps;           /* names of steps or of single points, ending with NULL; all by default */
    int64_t parallel;     /* how many steps run at once on this machine; 1 by default */
    const char *computer; /* for the steps that do not say where they run */
    /* These and the store's own are called one at a time, from any thread. The output of one step
     * is never mixed with another's. */
    prov_step_fn *report;
    prov_output_fn *output;
    void *context;
} prov_make_options;

#define PROV_MAKE_OPTIONS_INIT                                                                     \
    {                                                                                              \
        sizeof(prov_make_options), 0, NULL, 0, NULL, NULL, NULL, NULL                              \
    }

/** Bring steps, and all that they need, up to date. Unless they already are, this is recorded as a
 * workflow that calls the steps that had work to do and returns the outputs of all. `options` may
 * be NULL. Ownership: nothing is retained. Errors: PROV_EFAILED (a step failed), PROV_EPENDING,
 * PROV_ECANCELLED, PROV_ENOTFOUND (a step or an input; nothing has run), PROV_ESTATE (inside a
 * batch; or a temporary file came back different, so make again), store errors. Threads: handle;
 * and do not change the environment. */
PROV_API int prov_pipeline_make(const prov_pipeline *pipeline, prov_store *store,
                                const prov_make_options *options);

/** List the steps that a change can reach, as a JSON array of {name, message}: a change of `files`,
 * a list that ends with NULL; or those since the git revision `base`; or, if both are NULL, all
 * that has changed since the steps were made. `options` are those of the make that would follow, or
 * NULL. Ownership: free *json with prov_free(). Errors: PROV_EFAILED (git), store errors. Threads:
 * handle. */
PROV_API int prov_pipeline_affected(char **json, const prov_pipeline *pipeline, prov_store *store,
                                    const char *base, const char *const *files,
                                    const prov_make_options *options);

PROV_END_DECLS

#endif
