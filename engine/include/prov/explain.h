/* Why a calculation ran, how a result was made, and what depends on it. */
#ifndef PROV_EXPLAIN_H
#define PROV_EXPLAIN_H

#include <prov/process.h>

PROV_BEGIN_DECLS

/** Say why a calculation was or was not served from the cache, as a JSON object:
 *   hit            true or false
 *   source         for a hit, {id, uuid, user, created} of the calculation that really ran; all but
 *                  the UUID are null if this store does not hold it. Else null
 *   seconds_saved  how long that took; 0 for a miss
 *   reason         for a miss, one word: new, changed, invalid, failed, interrupted, unfinished,
 *                  not-cached, evicted, cleared, outputs, refused, disabled, untrusted or damaged.
 *                  More may be added
 *   message        the whole answer in one line
 *   nearest        for `changed`, the id of the most similar earlier calculation; else null
 *   differences    from that one (`a`) to this (`b`), as prov_node_compare() gives them, each with
 *                  a `message` of its own
 *   not_cached     why this result will not be served in its turn, if it was ruled out; else null
 * Ownership: free *json with prov_free().
 * Errors: PROV_ETYPE (not a calculation, nor an output of one), store errors. Threads: handle. */
PROV_API int prov_node_why(char **json, prov_node *node);

/** As prov_node_why(), for a call that has not been run: would it hit? Asks no remote, stores no
 * node and writes no output. Adds `up_to_date`: true for a command that would hit and find its
 * outputs in place. The call can be run afterwards, but no longer changed; a command keeps the key
 * that it has now. Ownership: free *json with prov_free(). Errors: as prov_process_run(). Threads:
 * handle. */
PROV_API int prov_process_preview(char **json, prov_process *process, void *context);

/** Find the data node that holds what is now in the file or folder at `path`, whatever it is called
 * now. One that was written at that path is preferred, then one of that name, then one that a
 * calculation made; among equals, the newest.
 * Ownership: free *out with prov_node_free().
 * Errors: PROV_ENOTFOUND, store errors. Threads: handle. */
PROV_API int prov_node_find_by_content(prov_node **out, prov_store *store, const char *path);

/** Visit a node and all the data and calculations that it was made from, nearest first, each once.
 * Ownership: nothing is retained. Errors: PROV_ESTATE (not stored), store errors.
 * Threads: handle. */
PROV_API int prov_node_lineage(prov_node *node, prov_node_fn *visit, void *context);

/** Visit all the data, calculations and workflows that depend on a node or on its clones, those
 * clones too, oldest first.
 * Ownership: nothing is retained. Errors: PROV_ESTATE (not stored), store errors.
 * Threads: handle. */
PROV_API int prov_node_impact(prov_node *node, prov_node_fn *visit, void *context);

PROV_END_DECLS
#endif
