/* Launching plugins: calculation jobs, which run a code on a computer, and named workflows. */
#ifndef PROV_JOB_H
#define PROV_JOB_H

#include <prov/process.h>

PROV_BEGIN_DECLS

/** Prepare a launch of the calculation or workflow plugin with this name. Its run refuses a
 * missing, unknown or mistyped input before anything is stored. Ownership: free *out with
 * prov_process_free(). Errors: PROV_ENOTFOUND; PROV_EINVAL or PROV_EVERSION (its file). Threads:
 * handle. */
PROV_API int prov_launch_new(prov_process **out, prov_store *store, const char *plugin);

/** Set an input of a launch from JSON, as its declared type asks. A string may be the path of a
 * file or the name of a code; {"node": NODE} is a stored node; an object fills a namespace.
 * Ownership: nothing is retained. Errors: as the other setters; PROV_ETYPE, PROV_ENOTFOUND.
 * Threads: handle. */
PROV_API int prov_launch_set(prov_process *launch, const char *label, const char *json);

/** Set the options of a job, or of a command on a computer, from a JSON object: nodes, processes,
 * threads, gpus, env, modules, prepend, directives; the never hashed queue, account, qos, priority,
 * time_limit and memory; and `unhashed`, a list of other options and inputs that the result does
 * not depend on.
 * Ownership: nothing is retained. Errors: as the other setters. Threads: handle. */
PROV_API int prov_job_set_options(prov_process *job, const char *json);

/** Write a job's input files and script into `folder`. Stores no node and runs nothing.
 * Ownership: nothing is retained. Errors: as prov_process_run(); PROV_EEXISTS. Threads: handle. */
PROV_API int prov_job_dry_run(prov_process *job, const char *folder);

/* ---- In a calculation's `prepare` ----
 * Names are relative to the job's folder. For every function in this group:
 * Ownership: nothing is retained. Errors: PROV_EINVAL, PROV_EEXISTS, PROV_ESTATE (called
 * elsewhere), store errors; each is remembered like a setter's. Threads: handle. */

/** Add an input file, which is kept in the job's node. */
PROV_API int prov_job_write(prov_process *job, const char *name, const void *bytes, size_t size);
/** Place an input node's one file as `name`; or its tree, or a remote folder's, in the folder
 * `name`. */
PROV_API int prov_job_copy(prov_process *job, const char *name, prov_node *input);
/** Give the code its arguments, a list that ends with NULL, and files for its streams, or NULL. */
PROV_API int prov_job_command(prov_process *job, const char *const *arguments,
                              const char *stdin_name, const char *stdout_name);
/** Bring back what matches a shell pattern without spaces, if anything does. */
PROV_API int prov_job_retrieve(prov_process *job, const char *pattern);

/* ---- Codes and remote folders ---- */

/** Make a "data.code": a program on a computer. A NULL computer is this machine, as "localhost",
 * which is set up if need be. The program's identity is hashed at each launch, unless `code_id`
 * replaces it. Ownership: free *out with prov_node_free(). Errors: PROV_ENOPROGRAM, PROV_ENOEXEC,
 * PROV_ENOTFOUND, store errors. Threads: handle. */
PROV_API int prov_code_new(prov_node **out, prov_store *store, const char *program,
                           const char *computer, const char *code_id);

/** Load the newest code with this label, the user's own before another's; else make one, as above,
 * of the local program of that name. Ownership: free *out with prov_node_free(). Errors: as above.
 * Threads: handle. */
PROV_API int prov_code_find(prov_node **out, prov_store *store, const char *name);

/** Remove the folder that a job ran in, given the job or its "remote_folder", and set the extra
 * "cleaned" on every node that shares it. The job is still served; if another needs the folder, it
 * runs again first.
 * Ownership: none. Errors: PROV_ETYPE, PROV_EBUSY (an unfinished job takes it as an input),
 * PROV_EFAILED, store errors. Threads: handle. */
PROV_API int prov_job_clean(prov_node *node);

PROV_END_DECLS
#endif
