/* The files of the project that a record names, and that are not in the command's key. They are
 * linked to the command as history. */
#ifndef PROV__COMMAND_OBSERVED_FOUND_INPUTS_H
#define PROV__COMMAND_OBSERVED_FOUND_INPUTS_H

#include "process/process.h"

/* Lists them, from the command's record. */
int prov__found_inputs_list(prov_process *process);

/* After a real run: copies them into the store. A watched run copies no private file, and no more
 * than `watched_limit` bytes in all. */
int prov__found_inputs_keep(prov_process *process, int64_t watched_limit);

/* Inside a write transaction. */
int prov__found_inputs_link(prov_process *process);

#endif
