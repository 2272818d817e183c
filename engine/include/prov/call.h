/**
 * @file
 * Calls without a callback: prov says whether the work is needed, and your own code does it.
 *
 *     prov_call_new(&call, store, "square");
 *     prov_process_set_input_float(call, "x", x);
 *     if (prov_process_begin(call, NULL) == PROV_OK && !prov_process_was_hit(call))
 *         prov_process_set_output_float(call, "y", x * x);
 *     if (prov_process_finish(call, 0, NULL) == PROV_OK)
 *         prov_node_get_float(&y, prov_process_output(call, "y"), NULL);
 *     prov_process_free(call);
 *
 * Such a call is a process like any other, so all of process.h applies to it. What that header says
 * of a running body holds between the beginning and the finish, with one difference: the call does
 * not become the caller of what you launch meanwhile. So any number of calls can be under way on
 * one handle, and they can finish in any order. Use prov_process_set_caller() to link a call to a
 * workflow.
 */
#ifndef PROV_CALL_H
#define PROV_CALL_H

#include <prov/process.h>

PROV_BEGIN_DECLS

/**
 * Prepare a call of a calculation whose work you do yourself.
 *
 * Unless you give it an identity, its code is known by the program and its libraries, so a rebuild
 * causes a miss. For a workflow, declared failures or an `accept` hook, use prov_process_new() with
 * PROV_FUNCTION_NO_BODY instead.
 *
 * @param name Its process type, as for the `name` of a prov_function.
 *
 * Ownership: Free `*out` with prov_process_free().
 * Errors:    PROV_EINVAL if the name is not valid.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_call_new(prov_process **out, prov_store *store, const char *name);

/**
 * Serve a call from the cache, or else record it as running.
 *
 * prov_process_was_hit() then says which. After a hit, its outputs are ready, and setting one does
 * nothing. After a miss, do the work, set the outputs, and call prov_process_finish(). If the call
 * is freed or its handle is closed before that, it is recorded as failed.
 *
 * If an identical calculation is running on another handle, this waits for its result. If one is
 * under way on this handle, the call runs too. With a limit on waiting, it fails at once with
 * PROV_EBUSY instead, as no wait could help.
 *
 * @param context Is passed to the `accept` hook.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ETYPE if the process has a body, or is a command or a job.
 *            The errors of prov_process_run().
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_process_begin(prov_process *process, void *context);

/**
 * Say how the work of a call has ended, and record that with its outputs.
 *
 * After a hit this does nothing, and after a beginning that failed it gives that failure again. So
 * you can call it in every case, and check nothing else.
 *
 * @param result As a body would return it: 0 for success, a positive exit status for a failure that
 *     counts as a result, or a negative error code. After an error the call is recorded as excepted,
 *     or as killed for PROV_ECANCELLED, and has no outputs.
 * @param message Says what went wrong, or is NULL. It is recorded whole, so it can be a traceback.
 *     For an error, NULL means the current error message.
 * @return PROV_OK if the process finished, whatever its exit status.
 *
 * Ownership: Nothing is retained.
 * Errors:    The first failure of a setter, or else `result` if that is negative.
 *            PROV_ESTATE if the call was not begun, or is finished already.
 *            PROV_ETYPE if the process has a body, or is a command or a job.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_process_finish(prov_process *process, int result, const char *message);

PROV_END_DECLS
#endif
