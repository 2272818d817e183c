/* Results that stand under another name than they ran with.
 *
 * A command's name is its label and its parameters. Neither need be hashed, so a step may be up to
 * date with a result that no query for the step finds. It then gets a clone that has its name. That
 * is like a hit, but touches no file and needs none of the stored contents. */
#ifndef PROV__COMMAND_RENAMING_H
#define PROV__COMMAND_RENAMING_H

#include "process/process.h"

/* Whether two commands have the same name. */
bool prov__commands_share_name(const prov_node *a, const prov_node *b);

/* These two are for a pipeline's command that prov__command_is_current() found to be current. */

/* The id of its result under its own name, or 0 if that has yet to be stored. */
int prov__command_find_named_result(int64_t *id, const prov_process *process);

/* Stores that clone as a call of the workflow with the id `caller`, and as its step's result. */
int prov__command_store_named_result(int64_t *id, const prov_process *process, int64_t caller);

#endif
