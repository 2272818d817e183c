/* The steps of a command before it is looked up: claiming its outputs, and making its key. */
#ifndef PROV__COMMAND_PREPARE_H
#define PROV__COMMAND_PREPARE_H

#include "process/process.h"

/* Lists the declared outputs, and makes one attempt to claim them. */
int prov__command_claim(bool *won, prov_process *process);

/* Chooses the mode, completes the plan, and fills in the node. */
int prov__command_prepare(prov_process *process);

int prov__command_refine_lock(prov__digest *lock, prov_process *process);

#endif
