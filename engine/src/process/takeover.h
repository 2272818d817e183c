/* Passing an unfinished process from one runner to another. A node that no live runner attends, and
 * that could be carried on, is an orphan. */
#ifndef PROV__PROCESS_TAKEOVER_H
#define PROV__PROCESS_TAKEOVER_H

#include "process/process.h"

/* Whether the node has a runner that is still alive. */
bool prov__node_is_attended(const prov_node *node);

/* The id of the workflow that called a stored process, or 0. */
int prov__node_caller(int64_t *out, const prov_node *node);

/* Leaves a running process as waiting, with no runner. */
int prov__process_leave_unattended(prov_process *process);

/* Inside a write transaction, stores a process that is about to run. If there is an identical
 * orphan, the process takes over that node instead. But if the orphan has another caller, the
 * process is stored all the same, and inherits only its background work. */
int prov__process_store_or_take_over(bool *took_over, prov_process *process);

/* Fails with PROV_ECANCELLED if someone has killed the process, or its caller. */
int prov__process_check_not_killed(const prov_process *process);

/* How the status message of a process starts if someone killed it. Their name follows. */
#define PROV__KILLED_BY "killed by "

/* Whether someone has killed the process, but not its caller. False if that cannot be told. */
bool prov__process_was_killed_alone(const prov_process *process);

#endif
