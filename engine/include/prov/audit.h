/* Checking the cache: run a calculation again, and compare. */
#ifndef PROV_AUDIT_H
#define PROV_AUDIT_H

#include <prov/process.h>

PROV_BEGIN_DECLS

enum {
    PROV_AUDIT_INVALIDATE = 1, /* invalidate the execution if it does not reproduce */
    PROV_AUDIT_UNCONFINED =
        2 /* run a command without bubblewrap, which keeps it from other files */
};

typedef struct prov_audit_options {
    uint32_t size;
    uint32_t flags; /* PROV_AUDIT_* bits */
    /* Numbers, in attributes and in text files, agree if they differ by at most the absolute
     * tolerance plus the relative one times the larger. With both 0, all bytes must agree. */
    double relative_tolerance, absolute_tolerance;
    const char *const *ignore; /* patterns of outputs not to compare; ends with NULL */
    /* For a C function, which the store cannot find by itself: the function, and its context. */
    const prov_function *function;
    void *context;
} prov_audit_options;
#define PROV_AUDIT_OPTIONS_INIT                                                                    \
    {                                                                                              \
        sizeof(prov_audit_options), 0, 0, 0, NULL, NULL, NULL                                      \
    }

/** Run a finished calculation again from its recorded inputs, a command in a scratch folder, and
 * compare the outputs. The new run is recorded and never served. Gives a JSON object, which is also
 * appended to the extra "audits" of the calculation that really ran, unless it was skipped:
 *   node         the id of that calculation
 *   verdict      "reproduced", "differs" or "skipped"
 *   message      one line
 *   differences  [{output, message, lines}], with `lines` as prov_node_compare() gives them
 *   rerun        the UUID of the new run, or null
 *   by, time     who audited it on which host, and when
 * Ownership: free *json with prov_free(). `options` may be NULL.
 * Errors: PROV_ETYPE (not a calculation), PROV_EUNSUPPORTED, store errors. Threads: handle. */
PROV_API int prov_node_audit(char **json, prov_node *calculation,
                             const prov_audit_options *options);

PROV_END_DECLS
#endif
