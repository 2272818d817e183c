/* Where a command's outputs really are on disk, and which files among them are not the run's. */
#ifndef PROV__COMMAND_OUTPUTS_PLACES_H
#define PROV__COMMAND_OUTPUTS_PLACES_H

#include "command/types.h"

/* Resolves the links on the way to an output, and the user's link at its place if there is one. */
int prov__output_locate(prov__output *output, const prov_process *process);
/* After a run, which may have made or changed those links. */
int prov__output_locate_again(prov__output *output, const prov_process *process);
/* Refuses a located output if clearing it would take away what the run or the project stands on. */
int prov__output_check(const prov__output *output, const prov_process *process);
/* The real path of its files: its own, or that behind the user's link. */
const char *prov__output_path(const prov__output *output);

/* Adds standard input's file to the command's `spared` names, if it lies inside an output. */
int prov__outputs_spare_standard_input(prov_process *process);
/* Likewise for the logs that lie among the outputs. Finding them takes some time, so it is put off
 * until it matters, and is done once. *found_now tells whether this call found any. */
int prov__outputs_spare_streams(bool *found_now, prov_process *process);
/* Whether the output as a whole is such a log, as in `-o f > f`. It is then the shell's to
 * write. */
bool prov__output_is_log(const prov__command *command, const prov__output *output);
/* Whether an entry has one of those names. It suits prov__tree_drop(), with the command as
 * its context. */
bool prov__command_spares(const prov__entry *entry, void *context);

#endif
