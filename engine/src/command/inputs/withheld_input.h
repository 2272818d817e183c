/* Telling the user when a command reads a pipe or a terminal that it was not given.
 *
 * Nothing shows whether /dev/null was read. So such a command gets a stand-in: an empty file, whose
 * access time shows it. The answer is kept in the attribute "outcome", which a hit inherits. */
#ifndef PROV__COMMAND_INPUTS_WITHHELD_INPUT_H
#define PROV__COMMAND_INPUTS_WITHHELD_INPUT_H

#include "process/process.h"

/* The stand-in for a run. It is -1 if nothing is withheld, or if this system has no such file. */
int prov__stand_in_open(const prov_process *process);

/* After the run: records whether the stand-in was read. `fd` may be -1. */
int prov__stand_in_record(prov_process *process, int fd);

/* Whether our own standard input is the stand-in of a run that started us. */
bool prov__stand_in_is_inherited(void);

/* After a run or a hit from which something was withheld: gives the notice, unless the command is
 * known not to read it. */
void prov__withheld_input_notice(const prov_process *process);

#endif
