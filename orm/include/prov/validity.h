/* Clones, and taking results out of use.
 *
 * An execution is a calculation that really ran, together with all its clones. */
#ifndef PROV_VALIDITY_H
#define PROV_VALIDITY_H

#include <prov/node.h>

PROV_BEGIN_DECLS

/** For a clone, the UUID of the calculation that really ran; else NULL.
 * Ownership: borrowed from `node`. Errors: none. Threads: handle. */
PROV_API const char *prov_node_cached_from(const prov_node *node);

enum {
    PROV_INVALIDATE_ONLY = 1,        /* the one node, not its whole execution */
    PROV_INVALIDATE_DESCENDANTS = 2, /* also every calculation that depends on it */
    PROV_INVALIDATE_DRY_RUN = 4      /* visit, and change nothing */
};

/** Stop a result from being served, recording who, when and why (`reason` may be NULL). A
 * calculation stands for its execution, an output for the execution that made it, and a workflow
 * for the executions that it called. `visit`, if not NULL, then sees each node that was valid and
 * no longer is.
 * Ownership: nothing is retained. Errors: PROV_ESTATE (not stored), store errors.
 * Threads: handle. */
PROV_API int prov_node_invalidate(prov_node *node, const char *reason, unsigned flags,
                                  prov_node_fn *visit, void *context);

/** Undo prov_node_invalidate() with the same flags. The record of it stays. `visit`, if not NULL,
 * sees each node that is valid again.
 * Ownership: nothing is retained.
 * Errors: PROV_ESTATE (not stored; or one node alone, while its whole execution is invalid),
 * store errors. Threads: handle. */
PROV_API int prov_node_revalidate(prov_node *node, unsigned flags, prov_node_fn *visit,
                                  void *context);

/** Read the valid-cache flag: false if the node or its execution is invalidated.
 * Ownership: none. Errors: store errors. Threads: handle. */
PROV_API int prov_node_valid_cache(bool *out, prov_node *node);

/** Set the valid-cache flag of one stored node: the two calls above with PROV_INVALIDATE_ONLY.
 * Ownership: none. Errors: as theirs. Threads: handle. */
PROV_API int prov_node_set_valid_cache(prov_node *node, bool valid);

/** List the invalidations that reach or once reached a node, oldest first, as a JSON array of
 * {node, scope: "execution" or "node", by, time, reason, lifted_by, lifted}.
 * Ownership: free *json with prov_free(). Errors: store errors. Threads: handle. */
PROV_API int prov_node_invalidations(char **json, prov_node *node);

PROV_END_DECLS
#endif
