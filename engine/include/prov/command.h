/**
 * @file
 * Running an outside command as a cached calculation, as `prov run` does.
 *
 * The command is watched, so that all the files and variables which it uses count. docs/run.md and
 * docs/watching.md have the rules.
 *
 *     const char *arguments[] = {"lmp", "-in", "in.cu", "-log", "cu.log", NULL};
 *     const char *outputs[] = {"cu.log", NULL};
 *     prov_command lammps = {PROV_COMMAND_INIT, .arguments = arguments, .outputs = outputs};
 *
 *     prov_command_new(&call, store, &lammps);
 *     prov_process_run(call, NULL);
 *
 * The process type of the node is "command:" followed by the name of the program. The node's
 * repository holds the input files.
 *
 * The command has the outputs "stdout" and "stderr" if it printed something on those streams. It
 * also has one output for each path that was declared or that it was seen to write. The attribute
 * `outputs` gives their labels. The output "trace" is the record of what it used.
 */
#ifndef PROV_COMMAND_H
#define PROV_COMMAND_H

#include <prov/process.h>

PROV_BEGIN_DECLS

/**
 * Receives what a command prints, either live or replayed from the cache.
 *
 * `stream` is 1 for standard output and 2 for standard error. The bytes are borrowed for the call.
 *
 * It returns 0, or a negative error code. After an error it is not called again. The run is still
 * recorded, and then returns that error.
 */
typedef int prov_output_fn(int stream, const void *bytes, size_t size, void *context);

/** Flags for prov_command. */
enum {
    /** Write what the command prints to this program's own standard output and error. */
    PROV_COMMAND_ECHO = 1,

    /** Give the command this program's standard input, if that is a regular file at its start. */
    PROV_COMMAND_INHERIT_STDIN = 2,

    /**
     * While the command runs, catch SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1 and SIGUSR2, and pass
     * them on to it.
     */
    PROV_COMMAND_FORWARD_SIGNALS = 4,

    /** Watch the command more strictly than by default, as docs/watching.md describes. */
    PROV_COMMAND_TRACE = 8,

    /** Neither watch nor trace the command, whatever the setting `run.trace` says. */
    PROV_COMMAND_NO_TRACE = 16,

    /** Cache a traced run even if it used the network. */
    PROV_COMMAND_ALLOW_NETWORK = 32,

    /** Cache a traced run even if it did something that cannot be traced. */
    PROV_COMMAND_ALLOW_INCOMPLETE = 64,

    /** Hide from the command everything that is not declared, except the system's software. */
    PROV_COMMAND_HERMETIC = 128
};

/**
 * A command, with what it depends on and what it makes. Start from PROV_COMMAND_INIT.
 *
 * Only `arguments` is required. Each list of strings ends with NULL, and a NULL list is empty.
 * Relative paths start from `folder`.
 */
typedef struct prov_command {
    /** The size of this struct, which its initialiser macro sets. */
    uint32_t size;

    /** Any of the `PROV_COMMAND_` flags. */
    uint32_t flags;

    /** The program, followed by its arguments. */
    const char *const *arguments;

    /** The folder where it runs. The default is the current folder. */
    const char *folder;

    /** The files, folders and globs that it reads. An item `!PATTERN` leaves files out. */
    const char *const *inputs;

    /** The files and folders that it makes. End a path with "/" to go through a symbolic link. */
    const char *const *outputs;

    /** Environment variables to hash. `NAME` takes the present value, and `NAME=VALUE` sets one. */
    const char *const *env;

    /**
     * Variables like those of `env`, whose values are never stored or shown. Each value also
     * replaces `{{NAME}}`.
     */
    const char *const *secrets;

    /** Parameters, as `NAME=VALUE`. Each is hashed, can be queried, and replaces `{{NAME}}`. */
    const char *const *params;

    /**
     * Values that are not hashed, as `NAME=VALUE`. Each is exported to the command's environment,
     * and replaces `{{NAME}}`.
     */
    const char *const *unkeyed;

    /** Shell lines whose output is hashed, such as one that prints a version. */
    const char *const *runtime;

    /** Other programs that the command calls. Their identities are hashed. */
    const char *const *tools;

    /** Text to hash in place of the program's identity. */
    const char *code_id;

    /**
     * A file to hash and to give to the command as its standard input. "-" reads all of this
     * program's own standard input.
     */
    const char *stdin_path;

    /** Exit statuses that are cached as 0 is. This list ends with 0. */
    const int *ok_statuses;

    /** Receives what the command prints, with the `context` of prov_process_run(). */
    prov_output_fn *output;

    /** A computer on which to run the command as a job. See also prov_job_set_options(). */
    const char *computer;
} prov_command;

/** The first initialiser of a prov_command. In C++, zero the struct and set `size` instead. */
#define PROV_COMMAND_INIT .size = sizeof(prov_command)

/**
 * Prepare a run of a command.
 *
 * No file is looked at until you call prov_process_run(). That returns PROV_OK once the command has
 * ended in any way, and prov_command_status() then says how. Besides its usual errors, the run may
 * give these:
 *
 * - PROV_ENOPROGRAM if the program is not found.
 * - PROV_ENOEXEC if the program cannot be executed.
 * - PROV_EUNSUPPORTED if this system cannot trace or confine the command.
 * - PROV_ENOTFOUND if an input is missing, or a declared output was not made.
 * - PROV_EFAILED if one of the `runtime` lines fails.
 *
 * Ownership: Free `*out` with prov_process_free().
 *            Everything in `command` is copied.
 * Errors:    PROV_EINVAL if the command is malformed, or its flags contradict each other.
 * Threads:   One thread at a time for each store handle.
 *            No thread may change the environment until the run has ended.
 * Since:     1.0
 */
PROV_API int prov_command_new(prov_process **out, prov_store *store, const prov_command *command);

/**
 * Get the status that a shell would report for a command that has run or was served.
 *
 * @return Its exit status, or 128 plus the number of the signal that ended or interrupted it. The
 *     result is -1 for any other process.
 *
 * Ownership: Nothing is retained.
 * Errors:    None.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_command_status(const prov_process *process);

/**
 * List the files that a watched or traced command used.
 *
 * The result is a JSON object. Each of its members is an array of paths:
 *
 * - `inputs` and `outputs` are the files in the project that the command read and wrote. Their
 *   paths are relative to its working folder.
 * - `undeclared_inputs` and `undeclared_outputs` are those among them that were not declared.
 * - `system_files` are the other files that it used. Their paths are absolute.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    PROV_ENOTFOUND if the node is no such command.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_trace(char **json, prov_node *command);

PROV_END_DECLS
#endif
