/* Outside commands as calculations: all that `prov run` does. docs/run.md has the rules.
 *
 *     const char *arguments[] = {"lmp", "-in", "in.cu", "-log", "cu.log", NULL};
 *     const char *outputs[] = {"cu.log", NULL};
 *     prov_command lammps = {PROV_COMMAND_INIT, .arguments = arguments, .outputs = outputs};
 *
 *     prov_command_new(&call, store, &lammps);
 *     prov_process_run(call, NULL);
 *
 * The node's process type is "command:" and the program's name. Its repository is its input files.
 * Its outputs are "stdout" and "stderr", where they are not empty, and one node for each declared
 * path, whose labels are in the attribute `outputs`. */
#ifndef PROV_COMMAND_H
#define PROV_COMMAND_H

#include <prov/process.h>

PROV_BEGIN_DECLS

/** Receives a command's output, live or replayed: `stream` is 1 or 2. After a failure it is not
 * called again, and the run, once it is recorded, returns that failure. */
typedef int prov_output_fn(int stream, const void *bytes, size_t size, void *context);

enum {
    /* Write the command's output to this process's own standard output and error. */
    PROV_COMMAND_ECHO = 1,
    /* Give it this process's standard input, if that is a regular file at its start. */
    PROV_COMMAND_INHERIT_STDIN = 2,
    /* While it runs, catch SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1 and SIGUSR2 and pass them on.
     */
    PROV_COMMAND_FORWARD_SIGNALS = 4,
    /* Find its inputs and outputs by watching it, as docs/tracing.md describes. */
    PROV_COMMAND_TRACE = 8,
    /* Do not, whatever the setting run.trace says. */
    PROV_COMMAND_NO_TRACE = 16,
    /* Cache a traced run even if it talked to the network. */
    PROV_COMMAND_ALLOW_NETWORK = 32,
    /* Cache a traced run even if it did something that cannot be traced. */
    PROV_COMMAND_ALLOW_INCOMPLETE = 64,
    /* Hide from it all that is not declared, apart from the system's software. */
    PROV_COMMAND_HERMETIC = 128
};

/* Each list ends with NULL, and may itself be NULL. Relative paths start from `folder`. */
typedef struct prov_command {
    uint32_t size;
    uint32_t flags;               /* PROV_COMMAND_* bits */
    const char *const *arguments; /* the program first */
    const char *folder;           /* where it runs; the current folder by default */
    const char *const *inputs;    /* files, folders and globs; "!PATTERN" excludes */
    const char *const *outputs;   /* files and folders; end one in "/" to go through a link */
    const char *const *env;       /* "NAME" hashes a variable; "NAME=VALUE" sets it too */
    const char *const *secrets;   /* likewise, but never stored or shown; replaces {{NAME}} */
    const char *const *params;    /* "NAME=VALUE": hashed, queryable, replaces {{NAME}} */
    const char *const *unkeyed;   /* "NAME=VALUE": not hashed, exported, replaces {{NAME}} */
    const char *const *runtime;   /* shell lines whose output is hashed */
    const char *const *tools;     /* programs that the command calls */
    const char *code_id;          /* hashed in place of the program's identity */
    const char *stdin_path;       /* a file to hash and feed to it; "-" reads all of ours */
    const int *ok_statuses;       /* exit statuses that are cached like 0; the list ends with 0 */
    prov_output_fn *output;       /* gets the context of prov_process_run() */
    const char *computer;         /* run it there as a job, with prov_job_set_options() */
} prov_command;
/* The first initialiser of a prov_command. In C++, zero the struct and set `size`. */
#define PROV_COMMAND_INIT .size = sizeof(prov_command)

/** Prepare a run of a command. Files are not looked at before prov_process_run(), which returns
 * PROV_OK once the command has ended in any way, and may also fail with PROV_ENOPROGRAM,
 * PROV_ENOEXEC, PROV_EUNSUPPORTED (tracing or confining is not possible here), PROV_ENOTFOUND (an
 * input, or a declared output that was not made) and PROV_EFAILED (a runtime line). Ownership: free
 * *out with prov_process_free(); all of `command` is copied. Errors: PROV_EINVAL, PROV_EVERSION.
 * Threads: handle; and do not change the environment. */
PROV_API int prov_command_new(prov_process **out, prov_store *store, const prov_command *command);

/** The status that a shell would report for a command that has run or was served: its exit status,
 * or 128 plus the signal that ended or interrupted it. -1 for any other process.
 * Ownership: none. Errors: none. Threads: handle. */
PROV_API int prov_command_status(const prov_process *process);

/** What a traced run used, as a JSON object of arrays of paths relative to its working folder:
 * inputs and outputs in the project, undeclared_inputs and undeclared_outputs among those, and
 * system_files, which are absolute.
 * Ownership: free *json with prov_free().
 * Errors: PROV_ENOTFOUND (it was not traced), store errors. Threads: handle. */
PROV_API int prov_node_trace(char **json, prov_node *command);

PROV_END_DECLS
#endif
