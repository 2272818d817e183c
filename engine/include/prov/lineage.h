/**
 * @file
 * Making a result again from its first inputs, and handing that work on.
 *
 * A lineage is all the commands that led to a result, in an order in which they can run. Take one
 * from a store or from a crate. Then run it, or write it out as a pipeline or as a crate.
 * docs/reproducing.md has the rules.
 *
 *     prov_lineage_of_file(&lineage, store, "figure.svg");
 *     prov_lineage_reproduce(&report, lineage, NULL);
 */
#ifndef PROV_LINEAGE_H
#define PROV_LINEAGE_H

#include <prov/node.h>

PROV_BEGIN_DECLS

/** The commands that led to a result, with their files. */
typedef struct prov_lineage prov_lineage;

/**
 * Get the lineage of a command, or of one of its outputs.
 *
 * Ownership: Free `*out` with prov_lineage_free(), before closing the node's store.
 * Errors:    PROV_ETYPE if the node is no command, and no command made it.
 *            PROV_ESTATE if the node is not stored.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_lineage_of_node(prov_lineage **out, prov_node *node);

/**
 * Get the lineage of a file or folder that a command left at this path, with these contents.
 *
 * Ownership: Free `*out` with prov_lineage_free(), before closing `store`.
 * Errors:    PROV_ETYPE if it only has the contents of another file that a command made.
 *            The errors of prov_node_find_by_content() and prov_lineage_of_node().
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_lineage_of_file(prov_lineage **out, prov_store *store, const char *path);

/**
 * Read the lineage in a crate that prov_lineage_write_crate() wrote. This needs no store.
 *
 * The crate is not trusted. This runs nothing and writes nothing.
 *
 * Ownership: Free `*out` with prov_lineage_free().
 * Errors:    PROV_EINVAL if the file is no such crate.
 *            PROV_ECORRUPT if it is damaged, or has a path that would leave its folder.
 *            PROV_ELIMIT if it is too large.
 *            PROV_EVERSION if it needs a newer release.
 *            PROV_EUNSUPPORTED if libzip cannot be loaded.
 * Threads:   Any thread, at any time.
 * Since:     1.1
 */
PROV_API int prov_lineage_of_crate(prov_lineage **out, const char *path);

/**
 * Free a lineage.
 *
 * Ownership: Takes `lineage`, which may be NULL.
 * Errors:    None.
 * Threads:   One thread at a time for each lineage.
 * Since:     1.1
 */
PROV_API void prov_lineage_free(prov_lineage *lineage);

/**
 * Say what prov_lineage_reproduce() would run, and what is not as it was. This runs nothing.
 *
 * The result is a JSON object with these members:
 *
 * - `result` is an object with the `name` of the result.
 * - `steps` is an array of objects with `name`, `command` and `uuid`. The command is written as for
 *   a shell, and the UUID is that of its recorded run.
 * - `warnings` is an array of objects with `message` and `steps`, which has the names of the steps
 *   that it concerns. That is empty if it concerns the whole lineage.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    The store errors.
 * Threads:   One thread at a time for each lineage and its store handle.
 * Since:     1.1
 */
PROV_API int prov_lineage_describe(char **json, prov_lineage *lineage);

/** Flags for prov_reproduce_options. */
enum {
    /** Run without bubblewrap, which otherwise keeps the commands from writing to other files. */
    PROV_REPRODUCE_UNCONFINED = 1,

    /** As PROV_STORE_DEFER_SIGNALS, so that Ctrl-C leaves no scratch folder behind. */
    PROV_REPRODUCE_DEFER_SIGNALS = 2
};

/**
 * Hears of a step that has ended. `json` is its report, and is borrowed for the call.
 *
 * It returns 0, or a negative error code, which ends the work.
 */
typedef int prov_reproduced_fn(const char *json, void *context);

/** How prov_lineage_reproduce() runs and compares. Start from PROV_REPRODUCE_OPTIONS_INIT. */
typedef struct prov_reproduce_options {
    /** The size of this struct, which its initialiser macro sets. */
    uint32_t size;

    /** Any of the `PROV_REPRODUCE_` flags. */
    uint32_t flags;

    /** The fraction by which two numbers may differ, as in prov_audit_options. */
    double relative_tolerance;

    /** The amount by which two numbers may differ, as in prov_audit_options. */
    double absolute_tolerance;

    /** Patterns of the outputs not to compare, ending with NULL. The result is always compared. */
    const char *const *ignore;

    /** A new or empty folder that gets the files which were made again. It may be NULL. */
    const char *keep_folder;

    /** Is called after each step. It may be NULL. */
    prov_reproduced_fn *step_ended;

    /** Is passed to `step_ended`. */
    void *context;
} prov_reproduce_options;

/** Initialises a prov_reproduce_options with the defaults. */
#define PROV_REPRODUCE_OPTIONS_INIT                                                                \
    {                                                                                              \
        sizeof(prov_reproduce_options), 0, 0, 0, NULL, NULL, NULL, NULL                            \
    }

/**
 * Run every step again in a scratch folder, each on the new outputs of those before it.
 *
 * No store of the user's is changed. The commands of a crate are a stranger's code, and can read
 * the user's files: show prov_lineage_describe(), and ask, before you call this.
 *
 * The result is a JSON object with these members:
 *
 * - `verdict` is "differs" if a step differs, or else "incomplete" if one was skipped or took an
 *   input whose maker did not run again, or else "reproduced".
 * - `first_difference` is the name of the first step that differs, or null.
 * - `result` has the `name` and the `verdict` of the result itself.
 * - `steps` is an array of objects with `name`, `command`, `uuid`, `verdict`, `message` and
 *   `differences`. The last three are as prov_node_audit() gives them. If the exit status changed,
 *   `stderr` has the end of what the step printed there.
 * - `warnings` is as prov_lineage_describe() gives it.
 *
 * @param options May be NULL, for the defaults.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    PROV_EINVAL if a tolerance is negative.
 *            PROV_EEXISTS if `keep_folder` holds anything.
 *            PROV_EUNSUPPORTED if a command cannot be confined on this system.
 *            PROV_ECORRUPT if a file of a crate is damaged.
 *            PROV_ECANCELLED if a signal interrupted it.
 *            The store errors.
 * Threads:   One thread at a time for each lineage and its store handle.
 *            No thread may change the environment meanwhile.
 * Since:     1.1
 */
PROV_API int prov_lineage_reproduce(char **json, prov_lineage *lineage,
                                    const prov_reproduce_options *options);

/**
 * Write a folder that holds the first inputs, and the steps as a `prov.json`. This runs nothing.
 *
 * If the lineage comes from a store, the folder gets a store of its own with the steps' results.
 * The warnings say which steps will run all the same.
 *
 * @param json Receives an object with the counts `steps` and `files`, and with `warnings` as
 *     prov_lineage_describe() gives them.
 * @param folder It must be new or empty.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    PROV_EEXISTS if `folder` holds anything.
 *            PROV_ESTATE if the store has lost the record of a step's inputs.
 *            PROV_EUNSUPPORTED if the steps cannot share one folder, as when two write one file.
 *            PROV_ECORRUPT if a file of a crate is damaged.
 *            The store errors.
 * Threads:   One thread at a time for each lineage and its store handle.
 * Since:     1.1
 */
PROV_API int prov_lineage_write_pipeline(char **json, prov_lineage *lineage, const char *folder);

/** Flags for prov_crate_options. */
enum {
    /** Replace the file if it exists. */
    PROV_CRATE_REPLACE = 1
};

/**
 * Writes a crate's preview, an HTML page, to the new file `path`.
 *
 * `store` is a scratch store that holds just what the crate publishes. All the arguments are
 * borrowed for the call. It returns 0, or a negative error code, which ends the work.
 */
typedef int prov_crate_preview_fn(const char *path, prov_store *store, const char *title,
                                  void *context);

/** What prov_lineage_write_crate() says of a crate. Start from PROV_CRATE_OPTIONS_INIT. */
typedef struct prov_crate_options {
    /** The size of this struct, which its initialiser macro sets. */
    uint32_t size;

    /** Any of the `PROV_CRATE_` flags. */
    uint32_t flags;

    /** The title. The default is made from the name of the result. */
    const char *title;

    /** Each is a name, or "NAME <URL>" with an address such as an ORCID. The list ends with NULL. */
    const char *const *authors;

    /** An SPDX identifier, a URL or a sentence. By default, the crate says that none is given. */
    const char *license;

    /** Writes the preview. If it is NULL, the crate has none. */
    prov_crate_preview_fn *preview;

    /** Is passed to `preview`. */
    void *context;
} prov_crate_options;

/** Initialises a prov_crate_options with the defaults. */
#define PROV_CRATE_OPTIONS_INIT                                                                    \
    {                                                                                              \
        sizeof(prov_crate_options), 0, NULL, NULL, NULL, NULL, NULL                                \
    }

/**
 * Write a Workflow Run RO-Crate, as a zip file that appears whole or not at all.
 *
 * Private files and the values of variables are left out.
 *
 * @param json Receives an object with the counts `steps` and `files`, and with `warnings` as
 *     prov_lineage_describe() gives them. Those name all that is left out.
 * @param options May be NULL, for the defaults.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    PROV_EEXISTS if something is at `path` and may not be replaced.
 *            PROV_ESTATE if the result itself is private, or the record of a step's inputs is lost.
 *            PROV_ELIMIT if the lineage is too large for a crate.
 *            PROV_EUNSUPPORTED if libzip cannot be loaded.
 *            The store errors.
 * Threads:   One thread at a time for each lineage and its store handle.
 * Since:     1.1
 */
PROV_API int prov_lineage_write_crate(char **json, prov_lineage *lineage, const char *path,
                                      const prov_crate_options *options);

PROV_END_DECLS
#endif
