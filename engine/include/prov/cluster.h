/**
 * @file
 * Jobs that go on without prov: detaching from them, listing them, resuming them and stopping them.
 *
 * docs/clusters.md is the guide.
 */
#ifndef PROV_CLUSTER_H
#define PROV_CLUSTER_H

#include <prov/process.h>

PROV_BEGIN_DECLS

/**
 * Make a process return from its run as soon as its jobs are submitted.
 *
 * prov_process_run() then returns PROV_EPENDING. The processes that a detached workflow calls are
 * detached too, and its body must pass that code on. To carry on later, run the same call again or
 * use prov_process_resume().
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ESTATE if the process has been run already.
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_process_detach(prov_process *process);

/**
 * Prepare to carry on with a process that was detached, or whose runner died.
 *
 * The process must be a job, a command on a computer, or a plugin's workflow. prov_process_run()
 * then waits for it, and finishes this same node.
 *
 * Ownership: Free `*out` with prov_process_free().
 * Errors:    PROV_ESTATE if the node is data, has ended, or has a runner already.
 *            PROV_EUNSUPPORTED if the only way to carry on is to run it again.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_process_resume(prov_process **out, prov_node *node);

/**
 * Stop an unfinished process and all the processes that it called.
 *
 * Their jobs are cancelled, and they are recorded as killed. A runner that is waiting for one of
 * them then fails with PROV_ECANCELLED.
 *
 * @param visit Sees each process that was stopped. It may be NULL.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ETYPE if the node is data.
 *            PROV_ESTATE if the node is not stored.
 *            The scheduler's error if a job does not stop. That job stays as it was.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_kill(prov_node *process, prov_node_fn *visit, void *context);

/**
 * List the unfinished processes, oldest first.
 *
 * Each computer that is due to be polled is asked first, about this user's jobs. If one does not
 * answer, a notice says so. Its jobs, like other users', are listed with their last known states.
 *
 * The result is a JSON array. Each item is what prov_node_describe() gives, with these members too:
 *
 * - `attended` is true if a runner is waiting for the process.
 * - `caller` is the id of the workflow that called it, or null.
 * - `job` is null, or an object with `id`, `folder`, `state`, `reason` and `stuck`. The state is
 *   "submitting", "queued", "running", "ended", "failed", "out-of-memory", "time-limit",
 *   "node-failure", "cancelled", "unlisted" or "lost". The reason says why the job waits, or is
 *   null. `stuck` is true if waiting alone will not start it.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_store_status(char **json, prov_store *store);

/**
 * Check that a computer can run jobs.
 *
 * This tries its login, its work folder, its scheduler and a tiny job, and stops at the first check
 * that fails. A failed check is reported in the result, and does not fail this call.
 *
 * @param json Receives an array of objects with the members `check`, `ok` and `message`.
 * @param computer The computer's name or UUID.
 * @param options The options of the tiny job, as for prov_job_set_options(). It may be NULL.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    PROV_ENOTFOUND if there is no such computer.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_computer_test(char **json, prov_store *store, const char *computer,
                                const char *options);

PROV_END_DECLS
#endif
