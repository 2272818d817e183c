/* Calling the user's code as the body of a process: a function, a workflow or a parser.
 *
 * The bodies that are running on a handle form a chain, from session->running outwards. Control
 * may leave one without returning, by an exception or by longjmp(): see abandon.h. */
#ifndef PROV__PROCESS_BODY_H
#define PROV__PROCESS_BODY_H

#include "process/process.h"

/* A positive result of `body` becomes the status of the ending, and a negative one is returned.
 * Batches that it leaves open are rolled back. */
int prov__process_call_body(prov__ending *ending, prov_process *process, prov_body_fn *body);

/* Takes a body off the chain, and rolls back the batches that it has left open. */
void prov__body_end(prov_process *process);

/* Whether this thread called the body, and has surely left it without returning. `position` is the
 * address of a frame that is in use. */
bool prov__body_was_left(const prov_process *process, const void *position);

#endif
