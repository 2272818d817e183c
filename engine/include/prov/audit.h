/**
 * @file
 * Checking the cache, by running a calculation again and comparing the results.
 */
#ifndef PROV_AUDIT_H
#define PROV_AUDIT_H

#include <prov/process.h>

PROV_BEGIN_DECLS

/** Flags for prov_audit_options. */
enum {
    /** Invalidate the execution if its result is not reproduced. */
    PROV_AUDIT_INVALIDATE = 1,

    /** Run a command without bubblewrap, which otherwise keeps it from writing to other files. */
    PROV_AUDIT_UNCONFINED = 2
};

/**
 * How prov_node_audit() runs and compares. Start from PROV_AUDIT_OPTIONS_INIT.
 *
 * Two numbers, in attributes or in text files, agree if they differ by no more than the absolute
 * tolerance plus the relative tolerance times the larger of them. If both tolerances are 0, every
 * byte must agree.
 */
typedef struct prov_audit_options {
    /** The size of this struct, which its initialiser macro sets. */
    uint32_t size;

    /** Any of the `PROV_AUDIT_` flags. */
    uint32_t flags;

    /** The fraction by which two numbers may differ. */
    double relative_tolerance;

    /** The amount by which two numbers may differ. */
    double absolute_tolerance;

    /** Patterns of the outputs that are not compared. The list ends with NULL. */
    const char *const *ignore;

    /** The function to run, if the calculation is a C function. The store cannot find it alone. */
    const prov_function *function;

    /** Is passed to that function. */
    void *context;
} prov_audit_options;

/** Initialises a prov_audit_options with the defaults. */
#define PROV_AUDIT_OPTIONS_INIT                                                                    \
    {                                                                                              \
        sizeof(prov_audit_options), 0, 0, 0, NULL, NULL, NULL                                      \
    }

/**
 * Run a finished calculation again from its recorded inputs, and compare the outputs.
 *
 * For a clone, the calculation that really ran is audited. A command runs in a scratch folder. The
 * new run is recorded, and is never served.
 *
 * A clone that rests on prov_accept_edits() is itself audited, with the edited files. If it differs,
 * its acceptances are revoked, and the calculation that really ran stays valid, whatever the flags.
 *
 * The result is a JSON object with the members below. Unless the audit was skipped, this object is
 * also appended to the extra "audits" of the audited calculation.
 *
 * - `node` is the id of the audited calculation.
 * - `verdict` is "reproduced", "differs" or "skipped".
 * - `message` explains the verdict in one line.
 * - `differences` is an array of objects with `output`, `message` and `lines`. The lines are as
 *   prov_node_compare() gives them.
 * - `rerun` is the UUID of the new run, or null.
 * - `by` says who audited it and on which host, and `time` says when.
 *
 * @param options May be NULL, for the defaults.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    PROV_ETYPE if the node is not a calculation.
 *            PROV_ESTATE if the node is not stored.
 *            PROV_EINVAL if a tolerance is negative.
 *            PROV_EUNSUPPORTED if a command cannot be confined on this system.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_audit(char **json, prov_node *calculation,
                             const prov_audit_options *options);

PROV_END_DECLS
#endif
