/**
 * @file
 * Why a calculation ran, how a result was made, what depends on it, and which results are current.
 */
#ifndef PROV_EXPLAIN_H
#define PROV_EXPLAIN_H

#include <prov/process.h>
#include <prov/selection.h>

PROV_BEGIN_DECLS

/**
 * Say why a calculation was or was not served from the cache.
 *
 * The result is a JSON object with these members:
 *
 * - `hit` is true or false.
 * - `source` is null for a miss. For a hit, it has the `id`, `uuid`, `user` and `created` of the
 *   calculation that really ran, and the name of the `remote` that it was fetched from, or null. If
 *   this store does not hold that calculation, all of these but `uuid` are null.
 * - `seconds_saved` is how long that calculation took, or 0 for a miss.
 * - `reason` is one word that explains a miss: "new", "changed", "invalid", "failed",
 *   "interrupted", "unfinished", "not-cached", "evicted", "cleared", "outputs", "refused",
 *   "disabled", "untrusted", "unwatched" or "damaged". A later release may add more.
 * - `message` is the whole answer in one line.
 * - `nearest` is the id of the most similar earlier calculation if the reason is "changed".
 *   Otherwise it is null.
 * - `differences` compares that calculation (`a`) with this one (`b`). Each item is as
 *   prov_node_compare() gives it, and also has a `message`.
 * - `not_cached` says why this result will never be served, if it was marked uncacheable. Otherwise
 *   it is null.
 * - `not_watched` says why a command was not watched in full. It is null if all was seen, and if no
 *   watching was asked for. (Since 1.1.)
 * - `logs` lists the files that a command only added to, which a hit does not write. (Since 1.1.)
 * - `accepted` lists the acceptances that a hit rests on, the oldest first. Each has the `uuid`, `by`,
 *   `time`, `reason` and `edits` that prov_accept_list() gives. (Since 1.1.)
 *
 * @param node A calculation, or one of its outputs.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    PROV_ETYPE if the node is neither of those.
 *            PROV_ESTATE if the node is not stored.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_why(char **json, prov_node *node);

/**
 * Say whether a call that has not been run would be a hit.
 *
 * This asks no remote, stores no node and writes no output. You can run the call afterwards, but
 * you cannot change it. A command keeps the key that it had at this moment.
 *
 * @param json Receives what prov_node_why() gives, with the member `up_to_date` too. That is true
 *     for a command that would hit and whose outputs are in place already.
 * @param context As for prov_process_run().
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    PROV_ETYPE if the process is a workflow.
 *            The errors of prov_process_run().
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_process_preview(char **json, prov_process *process, void *context);

/**
 * Find the data node that holds the same bytes as a file or folder on disk, whatever its name.
 *
 * If several nodes do, one that was written at this path is preferred. Next comes one with the same
 * name, and then one that a calculation made. Among equals, the newest is chosen. An output that
 * was moved or copied here comes before the first input that later runs took it as.
 *
 * Ownership: Free `*out` with prov_node_free().
 * Errors:    PROV_ENOTFOUND if there is nothing at `path`, or no node holds the same.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_find_by_content(prov_node **out, prov_store *store, const char *path);

/**
 * Visit all the data nodes that a file or folder on disk stands for.
 *
 * Mostly that is just the one that prov_node_find_by_content() gives. If runs printed parts of the
 * file, as with `>>`, their streams come before it, and no node need hold the whole. If the file is
 * an output that was moved, the first input that later runs took it as comes after it.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ENOTFOUND if there is nothing at `path`, or it stands for no node.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_node_each_by_content(prov_store *store, const char *path, prov_node_fn *visit,
                                       void *context);

/**
 * Visit a node, and then all the data and calculations that it was made from.
 *
 * The nearest come first, and each is visited once.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ESTATE if the node is not stored.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_lineage(prov_node *node, prov_node_fn *visit, void *context);

/**
 * Visit everything that depends on a node, oldest first.
 *
 * That is the node's clones, and all the data, calculations and workflows that depend on it or on
 * those clones. The node itself is not visited. If an output repeats the bytes of an earlier one at
 * the same path, what took the earlier one depends on it too.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ESTATE if the node is not stored.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_impact(prov_node *node, prov_node_fn *visit, void *context);

/**
 * Add the current results to a selection: those that the pipelines and the files now stand on.
 *
 * They are the result that each step had in its last make, each run whose output is still on disk
 * as it left it, and the runs that those took their inputs from. Each comes with its outputs and
 * its first inputs. Invalid and failed runs are left out, and a run is not added beside its own
 * clone, unless both are results of steps. For an input that has been made again since, see
 * prov_selection_find_stand_in().
 *
 * This runs nothing and writes nothing, but it may read the outputs that are on disk.
 *
 * Ownership: Nothing is retained.
 * Errors:    The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_selection_add_current(prov_selection *selection);

PROV_END_DECLS
#endif
