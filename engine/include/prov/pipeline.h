/**
 * @file
 * Loading and making a pipeline, which is a `prov.json` file whose steps are commands.
 *
 * docs/pipelines.md describes the file.
 *
 *     prov_pipeline_load(&pipeline, "prov.json", NULL, NULL);
 *     prov_pipeline_make(pipeline, store, NULL);
 *     prov_pipeline_free(pipeline);
 */
#ifndef PROV_PIPELINE_H
#define PROV_PIPELINE_H

#include <prov/command.h>

/** The most steps that a pipeline may have. Each point of a sweep counts as one. */
#define PROV_PIPELINE_STEPS_MAX 100000

PROV_BEGIN_DECLS

/** A pipeline that has been read and checked. It belongs to no store. */
typedef struct prov_pipeline prov_pipeline;

/**
 * Read a pipeline, and check it.
 *
 * @param path Its file. NULL means the nearest `prov.json` in the current folder or above it.
 * @param configuration The name of one of its configurations, or NULL.
 * @param values A JSON object that overrides some of its values, or NULL.
 *
 * Ownership: Free `*out` with prov_pipeline_free().
 * Errors:    PROV_EINVAL if it has a mistake. The message gives the file, line and column.
 *            PROV_ENOTFOUND if the file, or something that was named, does not exist.
 *            PROV_ELIMIT if it is too large.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API int prov_pipeline_load(prov_pipeline **out, const char *path, const char *configuration,
                                const char *values);

/**
 * Free a pipeline.
 *
 * Ownership: Takes `pipeline`, which may be NULL.
 * Errors:    None.
 * Threads:   Any thread, once no other uses the pipeline.
 * Since:     1.0
 */
PROV_API void prov_pipeline_free(prov_pipeline *pipeline);

/**
 * Get the absolute path of the folder that holds a pipeline's file.
 *
 * Ownership: The result is borrowed from `pipeline`.
 * Errors:    None. A NULL pipeline gives NULL.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API const char *prov_pipeline_folder(const prov_pipeline *pipeline);

/**
 * Get a warning from the reading of a pipeline, such as that a row of a table seems to hold units.
 *
 * @param index The number of the warning, from 0.
 * @return One line for the user, or NULL if there are no more.
 *
 * Ownership: The result is borrowed from `pipeline`.
 * Errors:    None. A NULL pipeline gives NULL.
 * Threads:   Any thread, at any time.
 * Since:     1.1
 */
PROV_API const char *prov_pipeline_warning(const prov_pipeline *pipeline, size_t index);

/**
 * List the steps of a pipeline, in an order where each comes after those that it needs.
 *
 * @param json Receives an array with an object for each step. It has what the file says of the
 *     step, with the values filled in. It also has the step's `name`, its `values`, and `after`,
 *     which names the steps that it needs.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    Only the common errors.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API int prov_pipeline_describe(char **json, const prov_pipeline *pipeline);

/** What became of a step during a make. */
typedef enum prov_step_state {
    /** It has a result, and its outputs were in place already. */
    PROV_STEP_UP_TO_DATE = 1,

    /** It has started. Another report follows when it ends. */
    PROV_STEP_RUNNING = 2,

    /** Its outputs were restored from the cache. In a dry run, they would be. */
    PROV_STEP_CACHED = 3,

    /** It ran. In a dry run, it would run. */
    PROV_STEP_RAN = 4,

    /** It failed. */
    PROV_STEP_FAILED = 5,

    /** Its job was submitted, and goes on. */
    PROV_STEP_DETACHED = 6,

    /** It did not start, because a step that it needs is not done or the make was stopped. Or it failed for want of a file that another step may yet make. */
    PROV_STEP_WAITING = 7
} prov_step_state;

/**
 * News of one step.
 *
 * Only the library makes this struct, and a later release may add fields at its end.
 */
typedef struct prov_step_report {
    /** The name of the step, or of the point of a sweep. */
    const char *name;

    /** Why the step is in this state. It may be empty. */
    const char *message;

    /** The id of the step's calculation, or of the result that keeps it up to date; or 0. */
    int64_t node;

    /** How many seconds the step took when it really ran. */
    double duration;

    /** How many steps of this make are done. */
    int64_t done;

    /** How many steps this make has in all. */
    int64_t total;

    /** What became of the step. */
    prov_step_state state;

    /** Why the step's result was not watched in full. It may be empty. Since 1.1. */
    const char *not_watched;

    /** The accepted edit that the step's result rests on, in words. It may be empty. Since 1.1. */
    const char *accepted;

    /** The name of the sweep that the step is a point of. It is empty if there is none. Since 1.1. */
    const char *sweep;

    /** How many points of that sweep have yet to end in this make. Since 1.1. */
    int64_t points_left;

    /** It ran for the first time under its name, and its result was cached. Since 1.1. */
    bool is_new;
} prov_step_report;

/**
 * Receives news of a step. The report is borrowed for the call.
 *
 * A step that is taken up again ends more than once, and its last report stands.
 */
typedef void prov_step_fn(const prov_step_report *report, void *context);

/** Flags for prov_make_options. */
enum {
    /** After a step fails, go on with the steps that do not need it. */
    PROV_MAKE_KEEP_GOING = 1,

    /** Report what each step would do, and run none. */
    PROV_MAKE_DRY_RUN = 2,

    /** Run the named steps even if they have results. If none is named, run all of them. */
    PROV_MAKE_NO_CACHE = 4,

    /** Submit jobs, and do not wait for them. */
    PROV_MAKE_DETACH = 8,

    /** Pass signals on to the steps, as PROV_COMMAND_FORWARD_SIGNALS does. */
    PROV_MAKE_FORWARD_SIGNALS = 16,

    /** Restore the steps that have a result here or on a remote, and leave the others waiting. */
    PROV_MAKE_CACHED_ONLY = 32
};

/**
 * What prov_pipeline_make() makes, and how. Start from PROV_MAKE_OPTIONS_INIT.
 *
 * The callbacks, and those of the store, may be called from any thread, but only one at a time.
 */
typedef struct prov_make_options {
    /** The size of this struct, which its initialiser macro sets. */
    uint32_t size;

    /** Any of the `PROV_MAKE_` flags. */
    uint32_t flags;

    /** The names of the steps or single points to make, ending with NULL. The default is all. */
    const char *const *steps;

    /** How many steps may run at once on this machine. The default is 1. */
    int64_t parallel;

    /** The computer for the steps that do not say where they run. */
    const char *computer;

    /** Receives news of each step. It may be NULL. */
    prov_step_fn *report;

    /** Receives what the steps print, never mixing one step's with another's. It may be NULL. */
    prov_output_fn *output;

    /** Is passed to `report` and `output`. */
    void *context;
} prov_make_options;

/** Initialises a prov_make_options with the defaults. */
#define PROV_MAKE_OPTIONS_INIT                                                                     \
    {                                                                                              \
        sizeof(prov_make_options), 0, NULL, 0, NULL, NULL, NULL, NULL                              \
    }

/**
 * Bring steps up to date, together with all the steps that they need.
 *
 * If they are all up to date already, nothing is recorded. Otherwise the make is recorded as a
 * workflow. It calls the steps that had work to do, and returns the outputs of all the steps.
 *
 * @param options May be NULL, for the defaults.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EFAILED if a step failed.
 *            PROV_EPENDING if jobs were detached.
 *            PROV_ECANCELLED if the make was stopped.
 *            PROV_ENOTFOUND if a step or an input does not exist. Nothing has run then.
 *            PROV_ESTATE if a batch is open.
 *            PROV_ESTATE if a temporary file was made again with other bytes. Make once more.
 *            PROV_ESTATE if the steps keep changing each other's inputs.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 *            No thread may change the environment during the call.
 * Since:     1.0
 */
PROV_API int prov_pipeline_make(const prov_pipeline *pipeline, prov_store *store,
                                const prov_make_options *options);

/**
 * List the steps that a change can reach.
 *
 * If both `base` and `files` are NULL, the change is all that has changed since the steps were
 * made.
 *
 * @param json Receives an array of objects with the members `name` and `message`.
 * @param base A git revision. The files that have changed since then count as changed.
 * @param files Files that count as changed, in a list that ends with NULL.
 * @param options The options of the make that would follow, or NULL.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    PROV_EFAILED if git fails.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_pipeline_affected(char **json, const prov_pipeline *pipeline, prov_store *store,
                                    const char *base, const char *const *files,
                                    const prov_make_options *options);

PROV_END_DECLS
#endif
