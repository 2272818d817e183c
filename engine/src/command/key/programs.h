/* The programs in a command's key: the one that it runs, those that its arguments seem to name,
 * and those that were declared as tools. */
#ifndef PROV__COMMAND_KEY_PROGRAMS_H
#define PROV__COMMAND_KEY_PROGRAMS_H

#include "command/types.h"

/* Finds the program to run, and sets the attributes "programs", "program_paths" and "code_id". */
int prov__key_add_programs(prov_process *process);

/* Whether argument number `index` is a program, whose identity --code-id replaces. */
bool prov__argument_is_program(const prov__command *command, size_t index);

#endif
