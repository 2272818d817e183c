/**
 * @file
 * Launching the calculations and workflows of plugins.
 *
 * A calculation plugin runs a code on a computer, as a job. docs/plugins.md is the guide.
 */
#ifndef PROV_JOB_H
#define PROV_JOB_H

#include <prov/process.h>

PROV_BEGIN_DECLS

/**
 * Prepare a launch of a calculation or workflow plugin.
 *
 * Its run refuses an input that is missing, unknown or of the wrong type, before anything is
 * stored.
 *
 * @param plugin The plugin's name, such as "qe.pw".
 *
 * Ownership: Free `*out` with prov_process_free().
 * Errors:    PROV_ENOTFOUND if there is no such plugin.
 *            PROV_EINVAL if the plugin's file cannot be used.
 *            PROV_EVERSION if that file needs a newer release.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_launch_new(prov_process **out, prov_store *store, const char *plugin);

/**
 * Set an input of a launch from JSON, which is read as the input's declared type requires.
 *
 * Depending on that type, a string may be the path of a file or the name of a code. The object
 * `{"node": NODE}` stands for a stored node, and a process for its one output of the declared type.
 * For a namespace, give an object with a member for each input.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ETYPE if the value does not suit the input, or the process is not a launch.
 *            PROV_ENOTFOUND if it names a file or node that does not exist.
 *            The errors of prov_process_set_input().
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_launch_set(prov_process *launch, const char *label, const char *json);

/**
 * Set the options of a job, or of a command on a computer.
 *
 * The options are the members of a JSON object, and docs/clusters.md describes each:
 *
 * - `nodes`, `processes`, `threads`, `gpus`, `env`, `modules`, `prepend` and `directives` are
 *   hashed.
 * - `queue`, `account`, `qos`, `priority`, `time_limit` and `memory` are never hashed.
 * - `unhashed` lists other options and inputs that the result does not depend on.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if an option is unknown or malformed.
 *            PROV_ETYPE if the process does not run as a job.
 *            PROV_ESTATE if the process has been run already.
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_job_set_options(prov_process *job, const char *json);

/**
 * Write the input files and the script of a job into a folder, for you to inspect.
 *
 * No node is stored, and nothing is run.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ETYPE if the process is not a plugin's job.
 *            PROV_EEXISTS if something in `folder` is in the way.
 *            The errors of prov_process_run().
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_job_dry_run(prov_process *job, const char *folder);

/* ---- Describing a job, from the `prepare` function of a calculation plugin ---- */

/**
 * Add an input file to a job, from bytes in memory. The file is kept in the job's node.
 *
 * @param name Its path, relative to the job's folder.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ESTATE unless the `prepare` function of a calculation plugin makes the call.
 *            PROV_EINVAL if a path is not valid.
 *            PROV_EEXISTS if the job has a file of that name already.
 *            The store errors.
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_job_write(prov_process *job, const char *name, const void *bytes, size_t size);

/**
 * Place the files of an input node in a job's folder.
 *
 * @param name A path relative to the job's folder. For a "data.file" node, it is the name that the
 *     file gets. For any other node, including a remote folder, it is the folder that receives
 *     them.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ESTATE unless the `prepare` function of a calculation plugin makes the call.
 *            PROV_EINVAL if a path is not valid.
 *            PROV_EINVAL if a remote folder is on another computer than the code.
 *            PROV_EEXISTS if the name is taken.
 *            The store errors.
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_job_copy(prov_process *job, const char *name, prov_node *input);

/**
 * Say how a job's code is started. This replaces an earlier call.
 *
 * @param arguments The arguments after the program, in a list that ends with NULL. NULL means that
 *     there are none.
 * @param stdin_name The file in the job's folder that is its standard input, or NULL.
 * @param stdout_name The file in the job's folder that takes its standard output, or NULL.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ESTATE unless the `prepare` function of a calculation plugin makes the call.
 *            PROV_EINVAL if a path is not valid.
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_job_command(prov_process *job, const char *const *arguments,
                              const char *stdin_name, const char *stdout_name);

/**
 * Name files to bring back from a job's folder when the job ends.
 *
 * @param pattern A shell pattern without spaces. It is no error if nothing matches.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ESTATE unless the `prepare` function of a calculation plugin makes the call.
 *            PROV_EINVAL if a path is not valid.
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_job_retrieve(prov_process *job, const char *pattern);

/* ---- Codes and remote folders ---- */

/**
 * Make an unstored "data.code" node, which stands for a program on a computer.
 *
 * @param program The program's path, or its name on `PATH`.
 * @param computer The computer's name or UUID. NULL means this machine, which is set up as the
 *     computer "localhost" if it is not yet.
 * @param code_id Text to hash in place of the program's identity. If it is NULL, the identity is
 *     found and hashed at each launch.
 *
 * Ownership: Free `*out` with prov_node_free().
 * Errors:    PROV_ENOPROGRAM if a local program is not found.
 *            PROV_ENOEXEC if it cannot be executed.
 *            PROV_ENOTFOUND if there is no such computer.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_code_new(prov_node **out, prov_store *store, const char *program,
                           const char *computer, const char *code_id);

/**
 * Load the code that has a given label, or else make one for the local program of that name.
 *
 * If several codes have the label, the user's own come before those of others, and among them the
 * newest is chosen.
 *
 * Ownership: Free `*out` with prov_node_free().
 * Errors:    The errors of prov_code_new().
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_code_find(prov_node **out, prov_store *store, const char *name);

/**
 * Remove the folder that a job ran in.
 *
 * Every node that shares the folder gets the extra "cleaned". The job is still served. If another
 * job needs the folder, this job runs again first.
 *
 * @param node A job that has ended, its output "remote_folder", or a command that ran on a
 *     computer.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ETYPE if the node is none of those.
 *            PROV_EBUSY if an unfinished job takes the folder as an input.
 *            PROV_EFAILED if the folder cannot be removed.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_job_clean(prov_node *node);

PROV_END_DECLS
#endif
