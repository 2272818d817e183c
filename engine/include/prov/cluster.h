/* Work that goes on without prov: leaving it, watching it, picking it up and stopping it.
 * docs/clusters.md is the guide. */
#ifndef PROV_CLUSTER_H
#define PROV_CLUSTER_H

#include <prov/process.h>

PROV_BEGIN_DECLS

/** Have the run return PROV_EPENDING as soon as its jobs are submitted. The children of a workflow
 * inherit this, and its body must pass that code on. Run the same call again, or use
 * prov_process_resume(), to carry on.
 * Ownership: none. Errors: as the other setters. Threads: handle. */
PROV_API int prov_process_detach(prov_process *process);

/** Prepare to carry on with a job, a command on a computer, or a plugin's workflow, that was
 * detached or whose runner died. prov_process_run() then waits for it and finishes this same node.
 * Ownership: free *out with prov_process_free().
 * Errors: PROV_ESTATE (it has ended, or has a runner), PROV_EUNSUPPORTED (only running it again
 * can carry it on), store errors. Threads: handle. */
PROV_API int prov_process_resume(prov_process **out, prov_node *node);

/** Stop an unfinished process and all that it called: cancel their jobs, and record them as killed.
 * Their runners then fail with PROV_ECANCELLED. `visit`, if not NULL, sees each that was stopped.
 * Ownership: nothing is retained.
 * Errors: PROV_ETYPE (data), the scheduler's (that job stays as it was), store errors.
 * Threads: handle. */
PROV_API int prov_node_kill(prov_node *process, prov_node_fn *visit, void *context);

/** List the unfinished processes, oldest first, after asking each computer that is due a poll.
 * Gives a JSON array of what prov_node_describe() gives, with:
 *   attended  whether a runner is waiting for it
 *   caller    the id of the workflow that called it, or null
 *   job       null, or {id, folder, state}; the state is submitting, queued, running, ended,
 *             failed, out-of-memory, time-limit, node-failure, cancelled, unlisted or lost
 * A computer that does not answer gets a notice, and its jobs their last known states.
 * Ownership: free *json with prov_free(). Errors: store errors. Threads: handle. */
PROV_API int prov_store_status(char **json, prov_store *store);

/** Try a computer's login, work folder and scheduler, and then a tiny job with these options (NULL
 * for none), up to the first that fails. Gives a JSON array of {check, ok, message}.
 * Ownership: free *json with prov_free(). Errors: PROV_ENOTFOUND, store errors. Threads: handle. */
PROV_API int prov_computer_test(char **json, prov_store *store, const char *computer,
                                const char *options);

PROV_END_DECLS

#endif
