/* The steps of a command that really runs. */
#ifndef PROV__COMMAND_EXECUTE_H
#define PROV__COMMAND_EXECUTE_H

#include "process/process.h"

/* After a miss: forgets the sources that were tried, and keeps copies of the inputs. */
int prov__command_begin(prov_process *process);

/* Runs the program on this machine, and then collects. */
int prov__command_execute(prov__ending *ending, prov_process *process);

/* After a run anywhere, whose streams have been taken: makes the output nodes, and judges whether
 * the run succeeded and may be cached. Needs the contents lock. */
int prov__command_collect(prov__ending *ending, prov_process *process);

#endif
