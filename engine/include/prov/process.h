/* Calling calculations and workflows.
 *
 *     static int square(prov_process *self, void *context)
 *     {
 *         double x;
 *         int rc = prov_node_get_float(&x, prov_process_input(self, "x"), NULL);
 *         return rc < 0 ? rc : prov_process_set_output_float(self, "y", x * x);
 *     }
 *     static const prov_function squaring = {PROV_FUNCTION_INIT, .name = "square", .run = square};
 *
 *     prov_process_new(&call, store, &squaring);
 *     prov_process_set_input_float(call, "x", 1.5);
 *     if (prov_process_run(call, NULL) == PROV_OK)
 *         prov_node_get_float(&y, prov_process_output(call, "y"), NULL);
 *     prov_process_free(call);
 *
 * A prov_process remembers the first failure of any of its setters, and prov_process_run() then
 * returns that failure. So it is safe to check only the run: a call never goes ahead, and a result
 * is never served, with an input or output missing. */
#ifndef PROV_PROCESS_H
#define PROV_PROCESS_H

#include <prov/node.h>

PROV_BEGIN_DECLS

typedef struct prov_process prov_process;

/** The work itself. Return 0 for success, a positive exit status for a failure that is a result,
 * or a negative PROV_E* code for an error, which leaves the process excepted. Only inputs are
 * hashed: a calculation's result must not depend on `context`. */
typedef int prov_body_fn(prov_process *self, void *context);

/** Is asked about a source that passed all built-in rules; false passes it over. */
typedef bool prov_accept_fn(prov_node *source, void *context);

enum {
    PROV_EXIT_REUSABLE = 1 /* does not invalidate the cache: the failure is served like a success */
};

/* A failure that a process declares. A list ends with a status of 0. This struct never grows. */
typedef struct prov_exit_code {
    int32_t status;
    uint32_t flags;    /* PROV_EXIT_* bits */
    const char *label; /* such as "ERROR_NOT_CONVERGED" */
    const char *message;
} prov_exit_code;

enum {
    PROV_FUNCTION_WORKFLOW = 1 /* calls other processes and returns their data; is never cached */
};

typedef struct prov_function {
    uint32_t size;
    uint32_t flags;   /* PROV_FUNCTION_* bits */
    const char *name; /* its process type: letters, digits and "_.+-", such as "lj.energy" */
    prov_body_fn *run;
    /* Raise it to retire old results. With 0, the binary that holds `run` is hashed instead, so
     * that no edit is ever served an old result. */
    int64_t cache_version;
    const prov_exit_code *exit_codes;
    prov_accept_fn *accept;
} prov_function;
/* The first initialiser of a prov_function. In C++, zero the struct and set `size`. */
#define PROV_FUNCTION_INIT .size = sizeof(prov_function)

/** Prepare a call of a function. If a workflow's body is running on this handle, it is the caller.
 * Ownership: free *out with prov_process_free(); `exit_codes` must outlive it.
 * Errors: PROV_EINVAL, PROV_EVERSION. Threads: handle. */
PROV_API int prov_process_new(prov_process **out, prov_store *store, const prov_function *function);

/** Serve the call from the cache, or else run it, and record it either way. If an identical
 * calculation is running elsewhere, wait for its result. `context` goes to the body and `accept`.
 * PROV_OK means that the process finished, with whatever exit status.
 * Ownership: nothing is retained.
 * Errors: a setter's or the body's; PROV_ESTATE (run already), PROV_ELINK (called by a
 * calculation), PROV_ECONFIG, store errors. Threads: handle. */
PROV_API int prov_process_run(prov_process *process, void *context);

/** Run several calls of one handle, with at most `limit` (0 for any number) under way at once, and
 * wait for them all. Jobs run side by side; other calls take their turns on this thread. One
 * failure does not stop the rest.
 * Ownership: nothing is retained. Errors: the first of prov_process_run()'s. Threads: handle. */
PROV_API int prov_process_run_all(prov_process *const *processes, size_t count, size_t limit,
                                  void *context);

/** Free a call, and with it the nodes borrowed from it. Not from inside its own body.
 * Ownership: takes `process`. Errors: none. Threads: handle. */
PROV_API void prov_process_free(prov_process *process);

/* ---- Before the run ----
 * For every setter in this group:
 * Ownership: a node is retained, all else copied. An unstored input is stored by the run.
 * Errors: PROV_EINVAL, PROV_ELINK, PROV_ESTATE (run already). Threads: handle. */

PROV_API int prov_process_set_input(prov_process *process, const char *label, prov_node *data);
PROV_API int prov_process_set_input_int(prov_process *process, const char *label, int64_t value);
PROV_API int prov_process_set_input_float(prov_process *process, const char *label, double value);
PROV_API int prov_process_set_input_bool(prov_process *process, const char *label, bool value);
PROV_API int prov_process_set_input_str(prov_process *process, const char *label,
                                        const char *value);
PROV_API int prov_process_set_input_json(prov_process *process, const char *label,
                                         const char *json);

/** Run even if a source exists. The result can still serve later calls. The children of a
 * workflow inherit this. */
PROV_API int prov_process_disable_cache(prov_process *process);

/** Name the running workflow that makes this call, when that is on another handle, as in a worker
 * thread. `label` names the link; NULL for "CALL". `workflow` may belong to any thread, and must
 * outlive the run. */
PROV_API int prov_process_set_caller(prov_process *process, const prov_process *workflow,
                                     const char *label);

/* ---- In the body ----
 * A calculation's outputs are new, unstored data. A workflow's are stored data, so it can use only
 * the first of these. For every setter in this group:
 * Ownership: a node is retained, all else copied.
 * Errors: PROV_EINVAL, PROV_ELINK, PROV_ESTATE (not running). Threads: handle. */

PROV_API int prov_process_set_output(prov_process *self, const char *label, prov_node *data);
PROV_API int prov_process_set_output_int(prov_process *self, const char *label, int64_t value);
PROV_API int prov_process_set_output_float(prov_process *self, const char *label, double value);
PROV_API int prov_process_set_output_bool(prov_process *self, const char *label, bool value);
PROV_API int prov_process_set_output_str(prov_process *self, const char *label, const char *value);
PROV_API int prov_process_set_output_json(prov_process *self, const char *label, const char *json);

/** Count a failure of your own as a setter's: if `code` is negative, the run fails with it and
 * with the current error message. Returns `code`.
 * Ownership: none. Errors: none. Threads: handle. */
PROV_API int prov_process_fail(prov_process *process, int code);

/* ---- At any time ----
 * For every getter in this group:
 * Ownership: borrowed from `process`; prov_node_retain() keeps a node. Threads: handle. */

/** Errors: NULL if there is no such input; prov_node_get_*() accept that and fail. */
PROV_API prov_node *prov_process_input(const prov_process *process, const char *label);

/** Errors: NULL if there is no such output; prov_node_get_*() accept that and fail. */
PROV_API prov_node *prov_process_output(const prov_process *process, const char *label);

/** The process's node. Before the run, give it a label, a computer or attributes, or have it
 * ignore some; afterwards, read its hash, state and exit status. Errors: none. */
PROV_API prov_node *prov_process_node(const prov_process *process);

/** The handle that the process was made from, on which a body makes its nodes. Errors: none. */
PROV_API prov_store *prov_process_store(const prov_process *process);

/** Whether the call was served from the cache. Errors: none. */
PROV_API bool prov_process_was_hit(const prov_process *process);

/* ---- Scoped overrides of the caching.* settings ---- */

/** Until the matching prov_caching_pop(), turn lookups on or off on this handle for the process
 * types that match `pattern` (NULL for all). Scopes nest, and the innermost that matches decides.
 * Ownership: nothing is retained. Errors: PROV_EINVAL (the pattern). Threads: handle. */
PROV_API int prov_caching_push(prov_store *store, bool enabled, const char *pattern);

/** Leave the innermost scope.
 * Ownership: none. Errors: PROV_ESTATE (there is none). Threads: handle. */
PROV_API int prov_caching_pop(prov_store *store);

/** Whether a call of this process type would look in the cache now.
 * Ownership: nothing is retained. Errors: PROV_ECONFIG, store errors. Threads: handle. */
PROV_API int prov_caching_is_enabled(bool *out, prov_store *store, const char *process_type);

PROV_END_DECLS
#endif
