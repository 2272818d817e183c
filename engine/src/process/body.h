/* Calling the user's code as the body of a process: a function, a workflow or a parser. */
#ifndef PROV__PROCESS_BODY_H
#define PROV__PROCESS_BODY_H

#include "process/process.h"

/* A positive result of `body` becomes the status of the ending, and a negative one is returned.
 * Batches that it leaves open are rolled back. */
int prov__process_call_body(prov__ending *ending, prov_process *process, prov_body_fn *body);

#endif
