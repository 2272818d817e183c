/**
 * @file
 * Calling calculations and workflows.
 *
 * This calculation squares a number:
 *
 *     static int square(prov_process *self, void *context)
 *     {
 *         double x;
 *         int rc;
 *
 *         if ((rc = prov_node_get_float(&x, prov_process_input(self, "x"), NULL)) < 0)
 *             return rc;
 *         return prov_process_set_output_float(self, "y", x * x);
 *     }
 *
 *     static const prov_function squaring = {PROV_FUNCTION_INIT, .name = "square", .run = square};
 *
 * This calls it, or takes its result from the cache:
 *
 *     prov_process_new(&call, store, &squaring);
 *     prov_process_set_input_float(call, "x", 1.5);
 *     if (prov_process_run(call, NULL) == PROV_OK)
 *         prov_node_get_float(&y, prov_process_output(call, "y"), NULL);
 *     prov_process_free(call);
 *
 * A process remembers the first failure of any of its setters, and prov_process_run() returns that
 * failure. It is therefore safe to check only the run. A call never goes ahead with an input
 * missing, and a result is never served with an output missing.
 *
 * To do the work in your own code, with no callback, see call.h.
 */
#ifndef PROV_PROCESS_H
#define PROV_PROCESS_H

#include <prov/array.h>
#include <prov/node.h>

PROV_BEGIN_DECLS

/** One call of a calculation or a workflow. It is set up, run once, read, and freed. */
typedef struct prov_process prov_process;

/**
 * The body of a process, which does its work.
 *
 * It returns 0 for success, or a positive exit status for a failure that counts as a result. For an
 * error it returns a negative error code, and the process is recorded as excepted.
 *
 * `context` is not hashed, so the result of a calculation must not depend on it.
 *
 * A C++ exception or `longjmp()` may leave it. The process is then recorded as excepted, and the
 * batches that the body left open are rolled back. After `longjmp()`, free the call first of all.
 */
typedef int prov_body_fn(prov_process *self, void *context);

/**
 * Decides whether a source may be served, after it has passed all the built-in rules.
 *
 * It returns false to turn the source down, and may first say why with prov_error_set(). The source
 * is borrowed for the call.
 */
typedef bool prov_accept_fn(prov_node *source, void *context);

/** Flags for prov_exit_code. */
enum {
    /** The failure is cached, and is served as a success would be. */
    PROV_EXIT_REUSABLE = 1
};

/**
 * A failure that a process declares.
 *
 * A list of these ends with one whose status is 0. This struct never grows.
 */
typedef struct prov_exit_code {
    /** The positive exit status that the body returns for this failure. */
    int32_t status;

    /** PROV_EXIT_REUSABLE, or 0. */
    uint32_t flags;

    /** A name for programs to use, such as "ERROR_NOT_CONVERGED". */
    const char *label;

    /** What went wrong, for people to read. */
    const char *message;
} prov_exit_code;

/** Flags for prov_function. */
enum {
    /**
     * The function is a workflow. It calls other processes and returns their data, and it is never
     * cached itself.
     */
    PROV_FUNCTION_WORKFLOW = 1,

    /**
     * The function has no `run`. You do its work between prov_process_begin() and
     * prov_process_finish(). Since 1.1.
     */
    PROV_FUNCTION_NO_BODY = 2,

    /**
     * The work is watched as a command is: the files that it uses count, and a hit restores those
     * that it wrote. See watch.h. It has no effect on a workflow. Since 1.1.
     */
    PROV_FUNCTION_WATCHED = 4
};

/**
 * A C function that prov records, and caches if it is a calculation. Start from PROV_FUNCTION_INIT.
 */
typedef struct prov_function {
    /** The size of this struct, which its initialiser macro sets. */
    uint32_t size;

    /** Any of the `PROV_FUNCTION_` flags, or 0 for a calculation with a body. */
    uint32_t flags;

    /**
     * Its process type, such as "lj.energy". It is made of letters, digits and the characters
     * `_.+-`. Required.
     */
    const char *name;

    /** Its body. Required, unless PROV_FUNCTION_NO_BODY is set. */
    prov_body_fn *run;

    /**
     * Raise this number to retire old results.
     *
     * If it is 0, the executable or library that holds `run` is hashed instead, and a result is
     * served only while the other shared libraries of yours are unchanged too. An edited function
     * is then never served an old result.
     */
    int64_t cache_version;

    /** The failures that it declares, or NULL. */
    const prov_exit_code *exit_codes;

    /** Can turn down a source that would otherwise be served. It may be NULL. */
    prov_accept_fn *accept;
} prov_function;

/** The first initialiser of a prov_function. In C++, zero the struct and set `size` instead. */
#define PROV_FUNCTION_INIT .size = sizeof(prov_function)

/**
 * Prepare a call of a function.
 *
 * If the body of a workflow is running on this store handle, that workflow becomes the caller.
 *
 * Ownership: Free `*out` with prov_process_free().
 *            `function` is copied, but its `exit_codes` must outlive the process.
 * Errors:    PROV_EINVAL if the function lacks a valid name or a body, or an exit code is
 *            malformed.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_process_new(prov_process **out, prov_store *store, const prov_function *function);

/**
 * Serve a call from the cache, or else run it. The call is recorded either way.
 *
 * If an identical calculation is running elsewhere, this waits for its result.
 *
 * @param context Is passed to the body and to the `accept` hook.
 * @return PROV_OK if the process finished, whatever its exit status. Read that status with
 *     prov_node_exit_status().
 *
 * Ownership: Nothing is retained.
 * Errors:    The first failure of a setter, or the error that the body returned.
 *            PROV_ESTATE if the process has been run already.
 *            PROV_ELINK if a calculation made the call. Only a workflow may call processes.
 *            PROV_ECONFIG if the caching settings contradict each other.
 *            PROV_EPENDING if the process was detached, and its job goes on.
 *            PROV_EBUSY or PROV_ECANCELLED if a wait was limited or interrupted. The process can
 *            then be run again.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_process_run(prov_process *process, void *context);

/**
 * Run several calls, and wait for them all.
 *
 * Jobs run side by side. Other calls run one after another on this thread. A failure of one call
 * does not stop the others.
 *
 * @param processes The calls, which must all come from one store handle.
 * @param limit The most calls that may be under way at once, or 0 for any number.
 * @param context As for prov_process_run().
 *
 * Ownership: Nothing is retained.
 * Errors:    The first error that prov_process_run() would give for any of the calls.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_process_run_all(prov_process *const *processes, size_t count, size_t limit,
                                  void *context);

/**
 * Free a call. The nodes that were borrowed from it go too, unless you retained them.
 *
 * Do not free a call from inside its own body. One whose work was begun and never ended is recorded
 * as excepted.
 *
 * Ownership: Takes `process`, which may be NULL.
 * Errors:    None.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API void prov_process_free(prov_process *process);

/* ---- Before the run ---- */

/**
 * Give a process a data node as an input. If the node is unstored, the run stores it.
 *
 * @param label The name of the input. prov_node_link() gives the rules for labels.
 *
 * Ownership: The process retains `data`. You still free your own reference.
 * Errors:    PROV_EINVAL if the label is not valid, or `data` is NULL.
 *            The failure of a setter that left `data` incomplete: see prov_node_fail().
 *            PROV_ELINK if the label is taken, or the node cannot be an input.
 *            PROV_ESTATE if the process has been run already.
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_process_set_input(prov_process *process, const char *label, prov_node *data);

/**
 * Give a process an integer as an input, in a new "data.int" node.
 *
 * Ownership: Nothing is retained.
 * Errors:    The errors of prov_process_set_input().
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_process_set_input_int(prov_process *process, const char *label, int64_t value);

/**
 * Give a process a double as an input, in a new "data.float" node.
 *
 * Ownership: Nothing is retained.
 * Errors:    The errors of prov_process_set_input().
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_process_set_input_float(prov_process *process, const char *label, double value);

/**
 * Give a process true or false as an input, in a new "data.bool" node.
 *
 * Ownership: Nothing is retained.
 * Errors:    The errors of prov_process_set_input().
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_process_set_input_bool(prov_process *process, const char *label, bool value);

/**
 * Give a process a copy of a string as an input, in a new "data.str" node.
 *
 * Ownership: Nothing is retained.
 * Errors:    The errors of prov_str_new() and prov_process_set_input().
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_process_set_input_str(prov_process *process, const char *label,
                                        const char *value);

/**
 * Give a process a JSON value as an input, in a new node of the type that fits it.
 *
 * Ownership: Nothing is retained.
 * Errors:    The errors of prov_value_new() and prov_process_set_input().
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_process_set_input_json(prov_process *process, const char *label,
                                         const char *json);

/**
 * Give a process a copy of an array as an input, in a new "data.array" node.
 *
 * A large array that the store has already is digested, and is neither copied nor written again.
 *
 * Ownership: Nothing is retained.
 * Errors:    The errors of prov_array_set() and prov_process_set_input().
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_process_set_input_array(prov_process *process, const char *label,
                                          prov_dtype dtype, size_t rank, const size_t *shape,
                                          const void *values);

/**
 * Make a call run even if the cache has a source for it.
 *
 * Its result can still serve later calls. The processes that a workflow calls inherit this choice.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ESTATE if the process has been run already.
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_process_disable_cache(prov_process *process);

/**
 * Name the workflow that makes a call, when that workflow runs on another store handle.
 *
 * A thread needs this if it has a handle that is not from prov_process_new_worker(). So does any call
 * that is made for a workflow with no body.
 *
 * @param workflow A workflow that is running.
 * @param label The label of the link from the workflow. NULL means "CALL".
 *
 * Ownership: `workflow` must outlive the run of `process`.
 * Errors:    PROV_EINVAL if the label is not valid.
 *            PROV_ELINK if `workflow` cannot be the caller.
 *            PROV_ESTATE if the process has been run already.
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for the store handle of `process`.
 *            `workflow` may belong to any thread.
 * Since:     1.0
 */
PROV_API int prov_process_set_caller(prov_process *process, const prov_process *workflow,
                                     const char *label);

/**
 * Say which code a function's call runs, in place of the binaries that hold that code.
 *
 * Calls with different identities never share a result, and a rebuild no longer causes a miss. If
 * the function has a `cache_version`, that counts too.
 *
 * @param identity Any text that changes whenever the code's results may: a version, a commit, a
 *     digest, or the code itself.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if the identity is empty.
 *            PROV_ETYPE if the process is a command or a plugin's.
 *            PROV_ESTATE if the process has been run already.
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_process_set_identity(prov_process *process, const char *identity);

/**
 * Have source code stored with a function's call, as a file of the call's node.
 *
 * It is not hashed, so it does not replace an identity. A hit has the source code of the call that
 * really ran. A call with no body can also be given more between its beginning and its finish.
 *
 * @param name The name of the file in the node, such as "solver.f90".
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EEXISTS if the name is taken.
 *            PROV_ETYPE if the process is a command or a plugin's.
 *            PROV_ESTATE if it is too late, or if you have added other files to the node.
 *            The store errors.
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_process_add_source_code(prov_process *process, const char *name,
                                          const char *text);

/**
 * Limit how long a call waits for an identical one that is running, or for another run that writes
 * its outputs. Past the limit, the run fails with PROV_EBUSY, and nothing is recorded.
 *
 * @param milliseconds The limit for each attempt to run it. 0 means not to wait at all. A negative
 *     number means no limit, which is the default.
 *
 * Ownership: Nothing is retained.
 * Errors:    Only the common errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_process_set_wait_limit(prov_process *process, int64_t milliseconds);

/**
 * Whether the latest attempt to run a call failed because of that limit, so that it can be tried
 * again. PROV_EBUSY has other causes too, such as a store that is locked.
 *
 * Ownership: Nothing is retained. `process` may be NULL.
 * Errors:    None.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API bool prov_process_gave_up_waiting(const prov_process *process);

/**
 * End such a wait of a call, or else the next one that it begins. The run fails with
 * PROV_ECANCELLED, and nothing is recorded. Work that is under way is not affected.
 *
 * Ownership: Nothing is retained. `process` may be NULL.
 * Errors:    None.
 * Threads:   Any thread or signal handler, until the process is freed.
 * Since:     1.1
 */
PROV_API void prov_process_stop_waiting(prov_process *process);

/* ---- In the body ---- */

/**
 * Mark a calculation as one whose result must never be served. It is still recorded.
 *
 * Before the run, this also stops the call from looking in the cache.
 *
 * @param reason Why, for prov_node_why() to report.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ESTATE if the process has ended.
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_process_set_not_cached(prov_process *process, const char *reason);

/**
 * Give a thread all that it needs to make calls for a running workflow.
 *
 * The worker stands for the workflow on a new store handle, which prov_process_store() gives. On
 * that handle, prov_process_input() gives the workflow's inputs, and each call is linked to the
 * workflow. The handle has the options of the workflow's own, but not its caching scopes.
 *
 * A worker has no outputs. To return a node that its thread got, load that by its id in the
 * workflow's own thread.
 *
 * Ownership: Free `*out` with prov_process_free(), which closes its handle. Do that before the
 *            workflow ends.
 * Errors:    PROV_ETYPE if `workflow` is a calculation.
 *            PROV_ESTATE if it is not running, or runs inside a batch.
 *            The errors of prov_store_open().
 * Threads:   Any number of threads at once, while the workflow runs.
 * Since:     1.1
 */
PROV_API int prov_process_new_worker(prov_process **out, const prov_process *workflow);

/**
 * Set an output of the process whose body is running.
 *
 * The output of a calculation must be new, unstored data. The output of a workflow must be stored
 * data, so a workflow cannot use the setters that make a node from a value.
 *
 * @param label The name of the output. prov_node_link() gives the rules for labels.
 *
 * Ownership: The process retains `data`. You still free your own reference.
 * Errors:    PROV_EINVAL if the label is not valid, or `data` is NULL.
 *            The failure of a setter that left `data` incomplete: see prov_node_fail().
 *            PROV_ELINK if the label is taken, or the node cannot be an output of this process.
 *            PROV_ESTATE if the body is not running.
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_process_set_output(prov_process *self, const char *label, prov_node *data);

/**
 * Set an output of a calculation to an integer, in a new "data.int" node.
 *
 * Ownership: Nothing is retained.
 * Errors:    The errors of prov_process_set_output().
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_process_set_output_int(prov_process *self, const char *label, int64_t value);

/**
 * Set an output of a calculation to a double, in a new "data.float" node.
 *
 * Ownership: Nothing is retained.
 * Errors:    The errors of prov_process_set_output().
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_process_set_output_float(prov_process *self, const char *label, double value);

/**
 * Set an output of a calculation to true or false, in a new "data.bool" node.
 *
 * Ownership: Nothing is retained.
 * Errors:    The errors of prov_process_set_output().
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_process_set_output_bool(prov_process *self, const char *label, bool value);

/**
 * Set an output of a calculation to a copy of a string, in a new "data.str" node.
 *
 * Ownership: Nothing is retained.
 * Errors:    The errors of prov_str_new() and prov_process_set_output().
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_process_set_output_str(prov_process *self, const char *label, const char *value);

/**
 * Set an output of a calculation to a JSON value, in a new node of the type that fits it.
 *
 * Ownership: Nothing is retained.
 * Errors:    The errors of prov_value_new() and prov_process_set_output().
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_process_set_output_json(prov_process *self, const char *label, const char *json);

/**
 * Set an output of a calculation to a copy of an array, in a new "data.array" node.
 *
 * Ownership: Nothing is retained.
 * Errors:    The errors of prov_array_set() and prov_process_set_output().
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_process_set_output_array(prov_process *self, const char *label, prov_dtype dtype,
                                           size_t rank, const size_t *shape, const void *values);

/**
 * Say why a running process is about to return a positive exit status.
 *
 * The text becomes its attribute `exit_message`, in place of the message that is declared for the
 * status. It is dropped if the body returns 0.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if `message` is not UTF-8.
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_process_set_exit_message(prov_process *self, const char *message);

/**
 * Have a process remember a failure of your own, as it remembers that of a setter.
 *
 * @param code If this is negative, the run fails with it and with the current error message.
 *     Otherwise the call does nothing.
 * @return `code`.
 *
 * Ownership: Nothing is retained.
 * Errors:    None.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_process_fail(prov_process *process, int code);

/* ---- At any time ---- */

/**
 * Get the input of a process that has a given label.
 *
 * Ownership: The result is borrowed from `process`.
 *            Use prov_node_retain() to keep it for longer.
 * Errors:    The result is NULL if there is no such input. The attribute getters, such as
 *            prov_node_get_float(), accept that NULL and fail.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API prov_node *prov_process_input(const prov_process *process, const char *label);

/**
 * Get the output of a process that has a given label.
 *
 * Ownership: The result is borrowed from `process`.
 *            Use prov_node_retain() to keep it for longer.
 * Errors:    The result is NULL if there is no such output. The attribute getters, such as
 *            prov_node_get_float(), accept that NULL and fail.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API prov_node *prov_process_output(const prov_process *process, const char *label);

/**
 * Get the node that records a process.
 *
 * Before the run, you can give this node a label, a computer or attributes, or keep some attributes
 * out of its hash. After the run, you can read its hash, its state and its exit status.
 *
 * Ownership: The result is borrowed from `process`.
 *            Use prov_node_retain() to keep it for longer.
 * Errors:    None. A NULL process gives NULL.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API prov_node *prov_process_node(const prov_process *process);

/**
 * Get the store handle that a process was made from. A body makes its nodes on this handle.
 *
 * Ownership: The result is borrowed. This call does not give you a handle to close.
 * Errors:    None. A NULL process gives NULL.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API prov_store *prov_process_store(const prov_process *process);

/**
 * Tell whether a call was served from the cache.
 *
 * Ownership: Nothing is retained.
 * Errors:    None. A NULL process gives false.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API bool prov_process_was_hit(const prov_process *process);

/* ---- Overriding the caching settings for a while ---- */

/**
 * Open a scope that turns look-ups in the cache on or off, on this store handle.
 *
 * The scope overrides the store's caching settings until the matching prov_caching_pop(). Scopes
 * can nest, and the innermost one that matches a process type decides.
 *
 * @param pattern The process types that the scope applies to, where `*` matches any text. NULL
 *     means all.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if the pattern is malformed.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_caching_push(prov_store *store, bool enabled, const char *pattern);

/**
 * Close the innermost scope that prov_caching_push() opened.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ESTATE if no scope is open.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_caching_pop(prov_store *store);

/**
 * Tell whether a call of a process type would look in the cache, given the settings and the open
 * scopes.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ECONFIG if the caching settings contradict each other for this type.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_caching_is_enabled(bool *out, prov_store *store, const char *process_type);

PROV_END_DECLS
#endif
