/* Which code a function's call runs: its identity, which decides what may be served, and its source
 * code, which is only kept for people to read. */
#ifndef PROV__PROCESS_FUNCTION_CODE_H
#define PROV__PROCESS_FUNCTION_CODE_H

#include "process/process.h"

/* Before the node is hashed. */
int prov__function_code_prepare(prov_process *process);

/* Rejects a source that ran with other libraries, or another rounding mode. */
int prov__function_code_check(prov__verdict *verdict, prov_process *process, prov_node *source);

/* After a miss, before the node is stored. */
int prov__function_code_begin(prov_process *process);

/* After the work: records both. */
int prov__function_code_end(prov_process *process);

/* Stores the source code that was given while the work was being watched. */
int prov__function_code_store_held(prov_process *process);

/* Fails unless the process is a call of a function. */
int prov__function_check_is_one(const prov_process *process);

/* Sets a member of the attribute `outcome`. An outcome that the caller has set is kept within that. */
int prov__function_set_outcome(prov_node *node, const char *key, json_t *value);

#endif
