/* Unfinished processes that no runner attends: letting go of one, and taking one over. */
#ifndef PROV__PROCESS_TAKEOVER_H
#define PROV__PROCESS_TAKEOVER_H

#include "process/process.h"

bool prov__node_is_attended(const prov_node *node);
/* The id of the workflow that called a stored process, or 0. */
int prov__node_caller(int64_t *out, const prov_node *node);
/* Leaves a running process as waiting, with no runner. */
int prov__let_go(prov_process *process);
/* Inside a write transaction: makes us the runner of a stored process that has none. */
int prov__claim(prov_node *node);
/* Inside a write transaction, stores a process that is about to run. If an identical one was left
 * with a job or was detached, it becomes that node, and returns 1; or, if it has another caller,
 * inherits the job. */
int prov__store_or_take_over(prov_process *process);
/* Fails with PROV_ECANCELLED if someone has killed the process, or its caller.
 */
int prov__check_not_killed(const prov_process *process);

#endif
