/* Declared outputs are no part of a key, so a source may have declared others than the command does.
 * They matter all the same: each is cleared before a run, and a record has nothing from inside one. */
#ifndef PROV__COMMAND_OBSERVED_DECLARATIONS_H
#define PROV__COMMAND_OBSERVED_DECLARATIONS_H

#include "process/process.h"

/* Rejects a source if the difference could change a run. Otherwise it appends to the list `outputs`
 * the names of all that a hit restores undeclared. */
int prov__declarations_check(prov__verdict *verdict, json_t *outputs, const prov_node *source,
                             const json_t *record, const prov_process *process);

#endif
