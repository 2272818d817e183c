/**
 * @file
 * Telling clones from calculations that really ran, and taking results out of use.
 *
 * An execution is a calculation that really ran, together with all its clones. docs/hashing.md has
 * the rules.
 */
#ifndef PROV_VALIDITY_H
#define PROV_VALIDITY_H

#include <prov/node.h>

PROV_BEGIN_DECLS

/**
 * For a clone, get the UUID of the calculation that really ran.
 *
 * @return The UUID, or NULL if the node is not a clone.
 *
 * Ownership: The result is borrowed from `node`.
 * Errors:    None. A NULL node gives NULL.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API const char *prov_node_cached_from(const prov_node *node);

/** Flags for prov_node_invalidate() and prov_node_revalidate(). */
enum {
    /** Act on the one node, and not on its whole execution. */
    PROV_INVALIDATE_ONLY = 1,

    /** Also act on every calculation that depends on the node. */
    PROV_INVALIDATE_DESCENDANTS = 2,

    /** Visit the nodes that would change, and change nothing. */
    PROV_INVALIDATE_DRY_RUN = 4
};

/**
 * Stop a result from being served, and record who did so, when and why.
 *
 * Given a calculation, this invalidates its whole execution. Given an output, it invalidates the
 * execution that made it. Given a workflow, it invalidates the executions that it called.
 *
 * An older execution is served in its place only if that has the very same outputs.
 *
 * @param reason Why the result is wrong. It may be NULL.
 * @param flags Any of the `PROV_INVALIDATE_` flags.
 * @param visit Afterwards sees each node that this call made invalid. It may be NULL.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ESTATE if the node is not stored.
 *            PROV_EINVAL if the reason is not UTF-8.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_invalidate(prov_node *node, const char *reason, unsigned flags,
                                  prov_node_fn *visit, void *context);

/**
 * Undo a call of prov_node_invalidate(). The record of that invalidation stays.
 *
 * Without PROV_INVALIDATE_ONLY, this also lets a deleted result be served by what is left of its
 * execution: its clones, or nodes that were imported since.
 *
 * @param flags The flags that the node was invalidated with.
 * @param visit Afterwards sees each node that this call made valid. It may be NULL.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ESTATE if the node is not stored.
 *            PROV_ESTATE if you revalidate one node alone while its whole execution is invalid.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_revalidate(prov_node *node, unsigned flags, prov_node_fn *visit,
                                  void *context);

/**
 * Tell whether a node is valid, which means that neither it nor its execution is invalidated.
 *
 * Ownership: Nothing is retained.
 * Errors:    The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_valid_cache(bool *out, prov_node *node);

/**
 * Invalidate or revalidate one stored node, and not the rest of its execution.
 *
 * This is prov_node_invalidate() or prov_node_revalidate() with PROV_INVALIDATE_ONLY.
 *
 * Ownership: Nothing is retained.
 * Errors:    The errors of those two functions.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_set_valid_cache(prov_node *node, bool valid);

/**
 * List the invalidations that apply to a node, or once did, oldest first.
 *
 * The result is a JSON array. Each item has these members:
 *
 * - `node` is the UUID of the node that was invalidated.
 * - `scope` is "execution" or "node".
 * - `by`, `time` and `reason` say who invalidated it, when and why.
 * - `lifted_by` and `lifted` say who revalidated it and when, or are null.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_invalidations(char **json, prov_node *node);

/**
 * Find the run that has taken the place of a command, such as a later one that wrote its files.
 *
 * docs/current.md gives the rules. A superseded result stays valid, and is still served.
 *
 * @param id Receives the id of that run. It is 0 if there is none, or if the node is no command.
 *
 * Ownership: Nothing is retained.
 * Errors:    The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_node_superseded_by(int64_t *id, prov_node *node);

PROV_END_DECLS
#endif
